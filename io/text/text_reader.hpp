#pragma once

#include <functional>
#include <optional>

#include "io/text/byte_reader.hpp"

namespace struve {

/// Streams an input as UTF-8 with "\n" line ends, without byte-order marks and with plain blanks for no-break ones.
///
/// The encoding is the one that a byte-order mark, the zero bytes of UTF-16 or an XML declaration shows; else the one
/// asked for; else UTF-8, with any byte that is not valid there taken from Windows-1252.
class TextReader {
 public:
  static constexpr std::size_t kLongestLine = std::size_t{4} << 20;

  TextReader(const Input& input, const std::string& encoding, std::size_t piece_bytes = std::size_t{1} << 18);
  TextReader(const TextReader&) = delete;
  TextReader& operator=(const TextReader&) = delete;
  ~TextReader();

  /// Appends the next piece, which may end anywhere. False at the end. Throws InputError.
  bool read_piece(std::string& text);
  /// Replaces `text` by the next whole lines, each with its line end. False at the end.
  bool read_lines(std::string& text);
  /// Valid until the next call.
  std::optional<std::string_view> read_line();
  /// The lines that read_line() will give next: a piece's worth at the start of the file.
  std::string_view coming_lines();

  [[nodiscard]] const ByteReader& bytes() const { return bytes_; }
  /// Whether Windows-1252 had to be assumed.
  [[nodiscard]] bool guessed_code_page() const { return guessed_; }
  /// Whether characters took other numbers of bytes in the file than they do now.
  [[nodiscard]] bool is_recoded() const { return guessed_ || converter_ != nullptr; }
  /// Whether the last line had no line end, as happens when a file is cut off.
  [[nodiscard]] bool ends_abruptly() const { return abrupt_; }

  /// Called before each piece.
  std::function<void()> on_piece;

 private:
  class Converter;
  void choose_encoding(std::string encoding);
  void tidy(std::string_view utf8, std::string& text, std::size_t& used);

  ByteReader bytes_;
  std::size_t piece_bytes_;
  std::string raw_;      // read, and not yet decoded
  std::string decoded_;  // converted, and not yet tidied
  std::string partial_line_;
  std::string lines_;
  std::size_t next_line_ = 0;
  std::unique_ptr<Converter> converter_;
  std::unique_ptr<Converter> code_page_;
  bool ended_ = false;
  bool guessed_ = false;
  bool abrupt_ = false;
  int returns_ = 0;  // carriage returns that a line feed may yet follow
};

}  // namespace struve
