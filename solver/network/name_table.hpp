#pragma once

#include <string_view>

#include "support/large_vector.hpp"
#include "support/prefetch.hpp"

namespace struve {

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

  [[nodiscard]] Index size() const { return size_of(start_) - 1; }
  std::string_view operator[](Index index) const {
    return {text_.data() + start_[index], text_.data() + start_[index + 1]};
  }

 private:
  /// A name of up to seven bytes is wholly in its slot, so that looking it up touches one cache line.
  struct Slot {
    std::uint64_t head;  // the first seven bytes, and the length up to 8
    std::uint32_t hash;
    Index number;  // from 1; 0 if the slot is empty
  };
  static std::uint64_t head_of(std::string_view name);
  [[nodiscard]] std::size_t probe(std::string_view name, std::uint32_t name_hash) const;

  LargeVector<char> text_;
  LargeVector<Count> start_ = LargeVector<Count>(1);
  LargeVector<Slot> slots_ = LargeVector<Slot>(16);
};

}  // namespace struve
