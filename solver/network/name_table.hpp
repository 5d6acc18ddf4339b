#pragma once

#include <memory>
#include <string_view>

#include "support/large_vector.hpp"
#include "support/prefetch.hpp"

namespace struve {

struct Scratch;

/// Numbers names in the order they are first seen. The text lies in one array, with no object for each name.
class NameTable {
 public:
  static std::uint32_t hash(std::string_view name);

  /// The name's number, which is size() − 1 if it is new.
  Index insert(std::string_view name, std::uint32_t name_hash);
  Index insert(std::string_view name) { return insert(name, hash(name)); }
  /// kNone if it is absent.
  [[nodiscard]] Index find(std::string_view name) const;
  /// Starts to fetch what a coming insert will read.
  void prefetch(std::uint32_t name_hash) const { struve::prefetch(&slots_[name_hash & (slots_.size() - 1)]); }
  void prefetch_start(Index index) const { struve::prefetch(&start_[index]); }

  [[nodiscard]] Index size() const { return size_; }
  std::string_view operator[](Index index) const {
    if (parked_) return parked_name(index);
    return {text_.data() + start_[index], text_.data() + start_[index + 1]};
  }

  /// Sends the table to scratch while memory is short. Until restore(), names come slowly, on one thread, and none can
  /// be inserted or found. Where the table lies is no part of its value.
  void park(const Scratch& scratch) const;
  void restore() const;
  [[nodiscard]] bool is_parked() const { return parked_ != nullptr; }
  /// When it is in memory.
  [[nodiscard]] Count bytes() const;

 private:
  struct Parked;
  [[nodiscard]] std::string_view parked_name(Index index) const;

  /// A name of up to seven bytes is wholly in its slot, so that looking it up touches one cache line.
  struct Slot {
    std::uint64_t head;  // the first seven bytes, and the length up to 8
    std::uint32_t hash;
    Index number;  // from 1; 0 if the slot is empty
  };
  static std::uint64_t head_of(std::string_view name);
  [[nodiscard]] std::size_t probe(std::string_view name, std::uint32_t name_hash) const;

  Index size_ = 0;
  mutable LargeVector<char> text_;
  mutable LargeVector<Count> start_ = LargeVector<Count>(1);
  mutable LargeVector<Slot> slots_ = LargeVector<Slot>(16);
  mutable std::shared_ptr<Parked> parked_;
};

}  // namespace struve
