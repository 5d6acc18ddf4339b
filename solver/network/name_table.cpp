#include "solver/network/name_table.hpp"

#include <map>
#include <string>

#include "support/spool.hpp"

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
  size_ = checked_index(Count{size_} + 1);
  slot = {head_of(name), name_hash, size_};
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

struct NameTable::Parked {
  using Block = std::array<char, 16>;  // a Spool's pages are counted in records

  Spool<Block> text;
  Spool<Count> start;
  Spool<Slot> slots;
  std::map<Index, std::string> asked;
};

Count NameTable::bytes() const {
  if (parked_) return parked_->text.bytes() + parked_->start.bytes() + parked_->slots.bytes();
  return static_cast<Count>(text_.size() + start_.size() * sizeof(Count) + slots_.size() * sizeof(Slot));
}

void NameTable::park(const Scratch& scratch) const {
  if (parked_) return;
  auto parked = std::make_shared<Parked>();
  LargeVector<Parked::Block> blocks(divide_up(text_.size(), sizeof(Parked::Block)));
  std::ranges::copy(text_, reinterpret_cast<char*>(blocks.data()));
  text_ = {};
  parked->text = Spool(std::move(blocks));
  parked->start = Spool(std::exchange(start_, {}));
  parked->slots = Spool(std::exchange(slots_, {}));
  parked_ = std::move(parked);
  parked_->text.move_to(scratch);
  parked_->start.move_to(scratch);
  parked_->slots.move_to(scratch);
}

void NameTable::restore() const {
  if (!parked_) return;
  const Parked& parked = *parked_;
  parked.start.for_each(0, size_ + 1, [&](Index /*index*/, Count start) { start_.push_back(start); });
  parked.text.for_each(0, size_of(parked.text), [&](Index /*index*/, const Parked::Block& own) { text_.append(own); });
  text_.resize(start_.back());
  parked.slots.for_each(0, size_of(parked.slots), [&](Index /*index*/, const Slot& slot) { slots_.push_back(slot); });
  parked_.reset();
}

std::string_view NameTable::parked_name(Index index) const {
  const Parked& parked = *parked_;
  std::string& name = parked_->asked[index];
  const Count end = parked.start[index + 1];
  for (Count at = parked.start[index] + std::ssize(name); at < end; ++at)
    name += parked.text[at / sizeof(Parked::Block)][at % sizeof(Parked::Block)];
  return name;
}

}  // namespace struve
