#pragma once

#include <iterator>
#include <optional>

#include "support/page_store.hpp"

namespace struve {

/// An array of plain records that lies in memory or in a scratch file. Where it lies is no part of its value.
///
/// Reading gives copies, and any number of threads may read. On disk it is quick only in order, forwards or backwards.
/// Only one thread may use a Spool that is not const, and a reference lasts until three other pages have been touched.
template <class T>
class Spool {
 public:
  using value_type = T;
  static constexpr std::size_t kPageRecords = 8192;
  static constexpr Count kPageBytes = kPageRecords * sizeof(T);

  template <class Owner>
  class Iterator {
   public:
    using value_type = T;
    using difference_type = std::ptrdiff_t;
    using iterator_category = std::forward_iterator_tag;
    decltype(auto) operator*() const { return (*owner)[index]; }
    Iterator& operator++() {
      ++index;
      return *this;
    }
    Iterator operator++(int) { return {owner, index++}; }
    bool operator==(const Iterator&) const = default;

    Owner* owner = nullptr;
    std::size_t index = 0;
  };

  Spool() = default;
  explicit Spool(LargeVector<T> records) : size_(records.size()), memory_(std::move(records)) {}
  Spool(std::size_t size, std::unique_ptr<PageStore> pages) : size_(size), pages_(std::move(pages)) {}
  Spool(const Spool& other) : size_(other.size_), memory_(other.memory_) {
    if (!other.pages_) return;
    pages_ = std::make_unique<PageStore>(other.pages_->scratch(), kPageBytes);
    for (Count page = 0; page < page_count(); ++page) pages_->write(page, other.pages_->cached(page));
  }
  Spool(Spool&&) noexcept = default;
  Spool& operator=(Spool other) noexcept {
    std::swap(size_, other.size_);
    std::swap(memory_, other.memory_);
    std::swap(pages_, other.pages_);
    std::swap(overflow_, other.overflow_);
    return *this;
  }
  ~Spool() = default;

  [[nodiscard]] std::size_t size() const { return size_; }
  [[nodiscard]] bool empty() const { return size_ == 0; }
  [[nodiscard]] bool is_on_disk() const { return pages_ != nullptr; }
  [[nodiscard]] Count bytes() const { return static_cast<Count>(size_ * sizeof(T)); }

  T operator[](std::size_t index) const { return pages_ ? cached(index)[0] : memory_[index]; }
  T& operator[](std::size_t index) {
    return pages_ ? reinterpret_cast<T*>(pages_->open(index / kPageRecords))[index % kPageRecords] : memory_[index];
  }
  T& back() { return (*this)[size_ - 1]; }
  [[nodiscard]] Iterator<const Spool> begin() const { return {this, 0}; }
  [[nodiscard]] Iterator<const Spool> end() const { return {this, size_}; }
  [[nodiscard]] Iterator<Spool> begin() { return {this, 0}; }
  [[nodiscard]] Iterator<Spool> end() { return {this, size_}; }

  /// The records [first, last), in place if they are in memory, and else copied to `buffer`.
  std::span<const T> view(std::size_t first, std::size_t last, std::vector<T>& buffer) const {
    if (!pages_) return memory_.slice(first, last);
    buffer.clear();
    while (first < last) {
      const std::size_t count = std::min(last - first, kPageRecords - first % kPageRecords);
      const T* records = cached(first);
      buffer.insert(buffer.end(), records, records + count);
      first += count;
    }
    return buffer;
  }

  /// Calls `visit(index, record)` for [first, last), in order.
  template <class Visit>
  void for_each(Index first, Index last, const Visit& visit) const {
    constexpr Index kAtOnce = 512;  // a copy of so many stays in the first cache
    std::vector<T> buffer;
    while (first < last) {
      for (const T& record : view(first, first + std::min(last - first, kAtOnce), buffer)) visit(first++, record);
    }
  }

  void push_back(const T& record) {
    if (pages_) {
      (*this)[size_++] = record;
      return;
    }
    memory_.push_back(record);
    ++size_;
    if (overflow_ && bytes() > overflow_->first) move_to(overflow_->second);
  }

  /// Has push_back() move the records to disk when they pass so many bytes.
  void spill_beyond(Count limit, const Scratch& scratch) { overflow_.emplace(limit, scratch); }
  /// Writes back the pages that were opened for changes, and frees their memory.
  void seal() {
    if (pages_) pages_->close_pages();
  }

  // No other thread may read during these.
  void move_to(const Scratch& scratch) const {
    if (pages_) return;
    auto pages = std::make_unique<PageStore>(scratch, kPageBytes);
    DiskBuffer buffer(kPageBytes);
    for (std::size_t first = 0; first < size_; first += kPageRecords) {
      std::memcpy(buffer.data(), &memory_[first], std::min(kPageRecords, size_ - first) * sizeof(T));
      pages->write(first / kPageRecords, buffer.data());
    }
    pages_ = std::move(pages);
    memory_ = {};
  }
  void move_to_memory() const {
    if (!pages_) return;
    for (std::size_t first = 0; first < size_; first += kPageRecords)
      memory_.append({cached(first), std::min(kPageRecords, size_ - first)});
    pages_.reset();
  }

 private:
  [[nodiscard]] Count page_count() const { return static_cast<Count>(divide_up(size_, kPageRecords)); }
  [[nodiscard]] const T* cached(std::size_t index) const {
    return reinterpret_cast<const T*>(pages_->cached(index / kPageRecords)) + index % kPageRecords;
  }

  std::size_t size_ = 0;
  mutable LargeVector<T> memory_;
  mutable std::unique_ptr<PageStore> pages_;
  std::optional<std::pair<Count, Scratch>> overflow_;
};

}  // namespace struve
