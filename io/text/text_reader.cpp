#include "io/text/text_reader.hpp"

#include <fmt/core.h>
#include <iconv.h>

#include <cstring>
#include <utility>

#include "io/text/words.hpp"
#include "struve/errors.hpp"

namespace struve {
namespace {

using namespace std::string_view_literals;

/// The bytes of the valid UTF-8 sequence at the start; 0 if it is invalid. It may reach past the end of the text.
std::size_t sequence_length(std::string_view text) {
  const auto byte = [&](std::size_t index) { return static_cast<unsigned char>(text[index]); };
  const std::size_t length =
      byte(0) < 0xC2 || byte(0) > 0xF4 ? 0 : 2 + (byte(0) >= 0xE0 ? 1 : 0) + (byte(0) >= 0xF0 ? 1 : 0);
  for (std::size_t index = 1; index < std::min(length, text.size()); ++index) {
    if ((byte(index) & 0xC0) != 0x80) return 0;
  }
  if (length < 3 || text.size() < 2) return length;
  const int head = byte(0) << 8 | byte(1);  // overlong forms, surrogates and what lies beyond Unicode
  return head < 0xE0A0 || (head >= 0xEDA0 && head < 0xEE00) || (head >= 0xF000 && head < 0xF090) || head >= 0xF490
             ? 0
             : length;
}

/// How many bytes from the start are ASCII that needs no attention.
std::size_t plain_length(std::string_view text) {
  constexpr std::uint64_t kOnes = 0x0101010101010101;
  const auto has_zero_byte = [](std::uint64_t word) { return (word - kOnes) & ~word; };
  std::size_t length = 0;
  for (std::uint64_t word = 0; length + 8 <= text.size(); length += 8) {
    std::memcpy(&word, text.data() + length, 8);
    if (((word | has_zero_byte(word) | has_zero_byte(word ^ '\r' * kOnes) | has_zero_byte(word ^ 0x1A * kOnes)) &
         0x80 * kOnes) != 0)
      break;
  }
  while (length < text.size() && static_cast<signed char>(text[length]) > 0 && text[length] != '\r' &&
         text[length] != 0x1A)
    ++length;
  return length;
}

std::string declared_encoding(std::string_view head) {
  if (!trim(head).starts_with("<?xml")) return {};
  head = head.substr(0, head.find("?>"));
  const std::size_t at = head.find("encoding");
  const std::vector<std::string_view> words = split(head.substr(std::min(at, head.size())), " \t\r\n=\"'");
  std::string name = words.size() > 1 ? lower_case(words[1]) : "";
  if (name.starts_with("cp-")) name.erase(2, 1);
  return name;
}

/// Workbooks are zip archives (.xlsx, .ods) or compound files (.xls).
void refuse_workbook(std::string_view head) {
  if (!head.starts_with("PK\3\4") && !head.starts_with("\xD0\xCF\x11\xE0")) return;
  throw InputError("this is a workbook or an archive, not text; save each sheet as CSV, or unpack the archive");
}

}  // namespace

class TextReader::Converter {
 public:
  explicit Converter(const std::string& encoding)
      : encoding_(encoding), handle_(iconv_open("UTF-8", encoding.c_str())) {
    if (reinterpret_cast<std::intptr_t>(handle_) == -1)
      throw InputError(fmt::format("the encoding {} is unknown", quote(encoding)));
  }
  Converter(const Converter&) = delete;
  Converter& operator=(const Converter&) = delete;
  ~Converter() { iconv_close(handle_); }

  /// Moves all whole characters of `raw` to the end of `text`. False at an invalid one.
  bool convert(std::string& raw, std::string& text, bool is_last) {
    std::size_t left = raw.size();
    std::size_t room = 4 * left + 16;
    text.resize(text.size() + room);
    char* source = raw.data();
    char* target = text.data() + (text.size() - room);
    const bool valid =
        iconv(handle_, &source, &left, &target, &room) != static_cast<std::size_t>(-1) || errno == EINVAL;
    if (is_last) iconv(handle_, nullptr, nullptr, &target, &room);  // a letter may be waiting for its accent
    text.resize(text.size() - room);
    raw.erase(0, raw.size() - left);
    return valid;
  }
  [[nodiscard]] const std::string& encoding() const { return encoding_; }

 private:
  std::string encoding_;
  iconv_t handle_;
};

TextReader::TextReader(const Input& input, const std::string& encoding, std::size_t piece_bytes)
    : bytes_(input), piece_bytes_(piece_bytes), raw_(512, '\0') {
  raw_.resize(bytes_.read(raw_));
  refuse_workbook(raw_);
  choose_encoding(encoding);
}

TextReader::~TextReader() = default;

void TextReader::choose_encoding(std::string encoding) {
  const std::string_view head = raw_;
  const bool wide = head.size() >= 4 && (head[0] == 0) != (head[1] == 0) && (head[2] == 0) == (head[0] == 0) &&
                    (head[3] == 0) == (head[1] == 0);
  if (head.starts_with("\xFF\xFE\0\0"sv) || head.starts_with("\0\0\xFE\xFF"sv)) {
    encoding = head[0] == 0 ? "UTF-32BE" : "UTF-32LE";
  } else if (head.starts_with("\xFF\xFE") || head.starts_with("\xFE\xFF") || wide) {
    encoding = head[0] == 0 || head[0] == '\xFE' ? "UTF-16BE" : "UTF-16LE";
  } else if (head.starts_with("\xEF\xBB\xBF")) {
    encoding.clear();
  } else if (const std::string declared = declared_encoding(head); !declared.empty()) {
    // Bytes that read as ASCII are no UTF-16, whatever they declare.
    if (declared.starts_with("utf")) encoding.clear();
    if (!declared.starts_with("utf") && !declared.ends_with("ascii")) encoding = declared;
  }
  if (!encoding.empty()) converter_ = std::make_unique<Converter>(encoding);
}

void TextReader::tidy(std::string_view utf8, std::string& text, std::size_t& used) {
  while (used < utf8.size()) {
    const std::string_view rest = utf8.substr(used);
    if (rest[0] == '\r') {
      ++returns_;
      ++used;
      continue;
    }
    text.append(rest[0] == '\n' ? 0 : returns_, '\n');
    returns_ = 0;
    std::size_t length = plain_length(rest);
    if (rest[0] == 0) throw InputError("the file holds zero bytes, so it is not text");
    if (length == 0) length = rest[0] == 0x1A ? 1 : sequence_length(rest);
    if (length > rest.size() && !ended_) return;
    std::string recoded;
    std::string_view character = rest.substr(0, length);
    if (length == 0 || length > rest.size()) {
      if (!code_page_) code_page_ = std::make_unique<Converter>("WINDOWS-1252");
      std::string byte(rest.substr(0, length = 1));
      if (!code_page_->convert(byte, recoded, true))
        throw InputError("the text is neither UTF-8 nor Windows-1252; name its encoding with --encoding");
      character = recoded;
      guessed_ = true;
    }
    if (character == "\u00A0" || character == "\u202F") character = " ";
    if (character != "\uFEFF" && character != "\x1A") text.append(character);
    used += length;
  }
}

bool TextReader::read_piece(std::string& text) {
  if (ended_) return false;
  if (on_piece) on_piece();
  const std::size_t kept = raw_.size();
  raw_.resize(kept + piece_bytes_);
  raw_.resize(kept + bytes_.read(std::span(raw_).subspan(kept)));
  ended_ = raw_.size() < kept + piece_bytes_;
  if (converter_ && (!converter_->convert(raw_, decoded_, ended_) || (ended_ && !raw_.empty()))) {
    throw InputError("the text is not valid " + converter_->encoding());
  }
  std::string& source = converter_ ? decoded_ : raw_;
  std::size_t used = 0;
  tidy(source, text, used);
  source.erase(0, used);
  if (ended_) text.append(returns_, '\n');
  return true;
}

bool TextReader::read_lines(std::string& text) {
  text = partial_line_;
  partial_line_.clear();
  for (std::size_t searched = text.size(); read_piece(text); searched = text.size()) {
    const std::size_t first_end = text.find('\n', searched);
    if (std::min(first_end, text.size()) > kLongestLine) throw InputError("a line is longer than the limit of 4 MiB");
    if (first_end == std::string::npos) continue;
    partial_line_ = text.substr(text.rfind('\n') + 1);
    text.resize(text.size() - partial_line_.size());
    return true;
  }
  if (text.empty()) return false;
  abrupt_ = !trim(text).empty();
  text += '\n';
  return true;
}

std::string_view TextReader::coming_lines() {
  if (next_line_ == lines_.size()) {
    next_line_ = 0;
    read_lines(lines_);
  }
  return std::string_view(lines_).substr(next_line_);
}

std::optional<std::string_view> TextReader::read_line() {
  if (coming_lines().empty()) return std::nullopt;
  const std::size_t start = std::exchange(next_line_, lines_.find('\n', next_line_) + 1);
  return std::string_view(lines_).substr(start, next_line_ - 1 - start);
}

}  // namespace struve
