#pragma once

#include <cstdio>
#include <memory>
#include <span>
#include <string>

#include "support/types.hpp"

namespace struve {

/// A file, or text in memory. It can be read any number of times.
struct Input {
  /// Throws InputError if there is no such file. A pipe is read at once: into memory, or into a temporary file if it is
  /// long.
  static Input file(const std::string& path);
  static Input text(std::string name, std::string contents);

  /// In bytes, as it is stored.
  [[nodiscard]] std::size_t size() const;

  std::string name;
  std::shared_ptr<const std::string> contents;  ///< null for a file
  std::shared_ptr<std::FILE> copy;              ///< of a long pipe
};

/// The bytes of an input, unpacked if it is gzipped.
class ByteReader {
 public:
  explicit ByteReader(const Input& input);
  ByteReader(const ByteReader&) = delete;
  ByteReader& operator=(const ByteReader&) = delete;
  ~ByteReader();

  /// Fills the buffer, short of the end. Throws InputError for damaged data and ResourceError for a failed read.
  std::size_t read(std::span<char> buffer);
  /// Of the file as stored.
  [[nodiscard]] double fraction_read() const;
  /// Of the unpacked bytes so far, as `xxhsum -H1` prints it.
  [[nodiscard]] std::string checksum() const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace struve
