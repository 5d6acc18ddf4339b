#include "solver/network/name_table.hpp"

#define XXH_INLINE_ALL
#include <xxhash.h>

namespace struve {

std::uint32_t NameTable::hash(std::string_view name) {
  return static_cast<std::uint32_t>(XXH3_64bits(name.data(), name.size()));
}

std::uint64_t NameTable::head_of(std::string_view name) {
  std::uint64_t head = std::min<std::size_t>(name.size(), 8);
  for (const unsigned char byte : name.substr(0, 7)) head = head << 8 | byte;
  return head;
}

std::size_t NameTable::probe(std::string_view name, std::uint32_t name_hash) const {
  const std::uint64_t head = head_of(name);
  const std::size_t mask = slots_.size() - 1;
  for (std::size_t index = name_hash & mask;; index = (index + 1) & mask) {
    const Slot& slot = slots_[index];
    if (slot.number == 0) return index;
    if (slot.hash == name_hash && slot.head == head && (name.size() < 8 || (*this)[slot.number - 1] == name))
      return index;
  }
}

Index NameTable::find(std::string_view name) const { return slots_[probe(name, hash(name))].number - 1; }

Index NameTable::insert(std::string_view name, std::uint32_t name_hash) {
  Slot& slot = slots_[probe(name, name_hash)];
  if (slot.number != 0) return slot.number - 1;
  text_.append(name);
  start_.push_back(std::ssize(text_));
  slot = {head_of(name), name_hash, size()};
  if (Count{3} * size() > 2 * std::ssize(slots_)) {
    LargeVector<Slot> larger(2 * slots_.size());
    for (const Slot& old : slots_) {
      if (old.number == 0) continue;
      std::size_t index = old.hash & (larger.size() - 1);
      while (larger[index].number != 0) index = (index + 1) & (larger.size() - 1);
      larger[index] = old;
    }
    slots_ = std::move(larger);
  }
  return size() - 1;
}

}  // namespace struve
