#pragma once

// A record is a row of doubles that holds the members of some values in turn: a number as itself, a list as its length
// and its items, and a text as its length and its bytes, filled up with zeros. See docs/formats/buffer.md.

#include <cstring>

#include "io/formats/blocks/sealed_file.hpp"
#include "solver/network/name_table.hpp"

namespace struve {

/// Specializations have `static auto of(T&)`, which ties the members in their order in the record.
template <class T>
struct Members;

template <class T>
concept Scalar = std::is_arithmetic_v<T> || std::is_enum_v<T>;

class RecordWriter {
 public:
  template <class... Values>
  static void write(SealedWriter& file, const Values&... values) {
    RecordWriter record;
    record.put(0);
    (record.put(values), ...);
    record.numbers_[0] = static_cast<double>(record.numbers_.size() - 1);
    file.write(record.numbers_);
  }

 private:
  /// Long arrays of plain values go as their bytes.
  template <class T>
  void put_bytes(std::span<const T> items) {
    put(items.size());
    const std::size_t first = numbers_.size();
    numbers_.resize(first + divide_up(items.size_bytes(), sizeof(double)));
    if (!items.empty()) std::memcpy(numbers_.data() + first, items.data(), items.size_bytes());
  }
  void put(const std::string& text) { put_bytes(std::span(text)); }
  template <class T>
  void put(const LargeVector<T>& items) {
    put_bytes(std::span(items));
  }
  void put(const NameTable& names) {
    std::string lines;
    for (Index index = 0; index < names.size(); ++index) lines.append(names[index]).push_back('\n');
    put(lines);
  }
  template <class T>
  void put(const T& value) {
    if constexpr (Scalar<T>) {
      numbers_.push_back(static_cast<double>(value));
    } else if constexpr (requires { std::tuple_size<T>::value; }) {
      std::apply([&](const auto&... members) { (put(members), ...); }, value);
    } else if constexpr (std::ranges::range<T>) {
      put(value.size());
      for (const auto& item : value) put(item);
    } else {
      put(Members<T>::of(value));
    }
  }

  std::vector<double> numbers_;
};

/// Throws InputError for a record that is too short or too long, or has a number that its member cannot hold.
class RecordReader {
 public:
  template <class... Values>
  static void read(SealedReader& file, Values&... values) {
    RecordReader record(file);
    (record.take(values), ...);
    if (record.next_ != record.numbers_.size()) record.fail();
  }
  static void skip(SealedReader& file) { file.skip(length_in(file)); }

 private:
  explicit RecordReader(SealedReader& file) : file_(file), numbers_(file.read(length_in(file))) {}

  static Count length_in(SealedReader& file) {
    const double length = file.read(1)[0];
    return length >= 0 && length < 1e15 ? static_cast<Count>(length) : -1;
  }
  [[noreturn]] void fail() const { file_.fail("a record does not have the members of its kind"); }

  std::size_t take_length(std::size_t item_bytes) {
    Count length = 0;
    take(length);
    if (length < 0 || static_cast<std::size_t>(length) > (numbers_.size() - next_) * sizeof(double) / item_bytes)
      fail();
    return length;
  }
  template <class Items>
  void take_bytes(Items& items) {
    constexpr std::size_t kBytes = sizeof(typename Items::value_type);
    items.resize(take_length(kBytes));
    if (!items.empty()) std::memcpy(static_cast<void*>(items.data()), numbers_.data() + next_, items.size() * kBytes);
    next_ += divide_up(items.size() * kBytes, sizeof(double));
  }
  void take(std::string& text) { take_bytes(text); }
  template <class T>
  void take(LargeVector<T>& items) {
    take_bytes(items);
  }
  void take(NameTable& names) {
    std::string lines;
    take(lines);
    for (std::size_t first = 0, end = 0; (end = lines.find('\n', first)) != std::string::npos; first = end + 1)
      names.insert(std::string_view(lines).substr(first, end - first));
  }
  template <class Key, class Value>
  void take(std::map<Key, Value>& items) {
    std::vector<std::pair<Key, Value>> list;
    take(list);
    items = {list.begin(), list.end()};
  }
  template <class T>
  void take(T& value) {
    if constexpr (std::is_enum_v<T>) {
      std::underlying_type_t<T> number = 0;
      take(number);
      value = static_cast<T>(number);
    } else if constexpr (Scalar<T>) {
      if (next_ == numbers_.size()) fail();
      const double number = numbers_[next_++];
      using Limits = std::numeric_limits<T>;
      if (Limits::is_integer && !(number >= static_cast<double>(Limits::min()) &&
                                  number <= std::min(static_cast<double>(Limits::max()), 1e18))) {
        fail();
      }
      value = static_cast<T>(number);
    } else if constexpr (requires { std::tuple_size<T>::value; }) {
      std::apply([&](auto&... members) { (take(members), ...); }, value);
    } else if constexpr (std::ranges::range<T>) {
      value.resize(take_length(sizeof(double)));
      for (auto& item : value) take(item);
    } else {
      auto members = Members<T>::of(value);
      take(members);
    }
  }

  SealedReader& file_;
  std::vector<double> numbers_;
  std::size_t next_ = 0;
};

}  // namespace struve
