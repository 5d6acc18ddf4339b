#pragma once

#include <algorithm>
#include <cassert>
#include <cstring>
#include <span>
#include <type_traits>
#include <utility>

#include "support/types.hpp"

namespace struve {

/// Zeroed memory on a cache line. Large regions are mapped in huge pages, grow without a copy, become resident only
/// when touched, and return to the system when freed: that makes the peak resident size predictable.
class Region {
 public:
  Region() = default;
  Region(Region&& other) noexcept
      : data_(std::exchange(other.data_, nullptr)), bytes_(std::exchange(other.bytes_, 0)) {}
  Region& operator=(Region&& other) noexcept {
    std::swap(data_, other.data_);
    std::swap(bytes_, other.bytes_);
    return *this;
  }
  Region(const Region&) = delete;
  Region& operator=(const Region&) = delete;
  ~Region();

  /// Keeps the contents. Throws std::bad_alloc.
  void grow(std::size_t bytes);
  [[nodiscard]] void* data() const { return data_; }
  [[nodiscard]] std::size_t bytes() const { return bytes_; }

 private:
  void* data_ = nullptr;
  std::size_t bytes_ = 0;
};

/// A vector of plain values in a Region. New elements are all zero bits unless a value is given.
template <class T>
class LargeVector {
  static_assert(std::is_trivially_copyable_v<T>);

 public:
  using value_type = T;

  LargeVector() = default;
  explicit LargeVector(std::size_t size) { resize(size); }
  LargeVector(std::size_t size, const T& value) { resize(size, value); }
  LargeVector(const LargeVector& other) { append(other); }
  LargeVector(LargeVector&& other) noexcept : region_(std::move(other.region_)), size_(std::exchange(other.size_, 0)) {}
  LargeVector& operator=(const LargeVector& other) {
    if (this != &other) *this = LargeVector(other);
    return *this;
  }
  LargeVector& operator=(LargeVector&& other) noexcept {
    std::swap(region_, other.region_);
    std::swap(size_, other.size_);
    return *this;
  }
  ~LargeVector() = default;

  void resize(std::size_t size) {
    if (size < size_) std::memset(static_cast<void*>(data() + size), 0, (size_ - size) * sizeof(T));
    reserve(size);
    size_ = size;
  }
  void resize(std::size_t size, const T& value) {
    const std::size_t kept = std::min(size, size_);
    resize(size);
    std::fill(begin() + kept, end(), value);
  }
  void push_back(T value) {
    reserve(size_ + 1);
    data()[size_++] = value;
  }
  void append(std::span<const T> values) {
    reserve(size_ + values.size());
    std::copy(values.begin(), values.end(), end());
    size_ += values.size();
  }

  [[nodiscard]] std::size_t size() const { return size_; }
  [[nodiscard]] bool empty() const { return size_ == 0; }
  [[nodiscard]] T* data() { return static_cast<T*>(region_.data()); }
  [[nodiscard]] const T* data() const { return static_cast<const T*>(region_.data()); }
  [[nodiscard]] T* begin() { return data(); }
  [[nodiscard]] const T* begin() const { return data(); }
  [[nodiscard]] T* end() { return data() + size_; }
  [[nodiscard]] const T* end() const { return data() + size_; }
  [[nodiscard]] T& back() { return (*this)[size_ - 1]; }
  [[nodiscard]] const T& back() const { return (*this)[size_ - 1]; }
  T& operator[](std::size_t index) {
    assert(index < size_);
    return data()[index];
  }
  const T& operator[](std::size_t index) const {
    assert(index < size_);
    return data()[index];
  }
  [[nodiscard]] std::span<T> slice(std::size_t first, std::size_t last) { return {data() + first, last - first}; }
  [[nodiscard]] std::span<const T> slice(std::size_t first, std::size_t last) const {
    return {data() + first, last - first};
  }

 private:
  void reserve(std::size_t size) {
    if (size * sizeof(T) > region_.bytes()) region_.grow(std::max(size * sizeof(T), 2 * region_.bytes()));
  }

  Region region_;
  std::size_t size_ = 0;
};

}  // namespace struve
