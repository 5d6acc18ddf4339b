#include "io/formats/snet/lines.hpp"

#include <fmt/core.h>

#include "support/parallel.hpp"

namespace struve::snet {
namespace {

constexpr bool ends_word(char letter) { return letter == ' ' || letter == '\t' || letter == '\n' || letter == '#'; }

/// Copies what stands between the quotes at `read` down to `write`. Two quotes in a row stand for one.
bool unquote(char*& read, char*& write) {
  for (++read; *read != '\n'; *write++ = *read++) {
    if (*read != '"') continue;
    if (*++read != '"') return true;
  }
  return false;
}

}  // namespace

std::uint32_t Block::tokenise(std::uint32_t lines_before) {
  words.clear();
  lines.clear();
  for (char* read = text.data(); read != text.data() + text.size(); ++read) {
    const std::size_t first_word = words.size();
    bool open_quote = false;
    while (true) {
      while (*read == ' ' || *read == '\t') ++read;
      if (ends_word(*read)) break;
      Word word;
      char* const start = read;
      char* write = read;
      while (!ends_word(*read)) {
        // A quote opens only a word or a value, so that it can also mark seconds of arc.
        if (*read == '"' && (read == start || read[-1] == '=')) {
          open_quote |= !unquote(read, write);
        } else {
          if (*read == '=') word.equals = static_cast<std::int32_t>(write - start);
          *write++ = *read++;
        }
      }
      word.text = write == read ? std::string_view(start, write) : trim({start, write});
      if (!word.text.empty() && word.text[0] <= '9') word.number = plain_number(word.text);
      word.hash = NameTable::hash(word.text);
      words.push_back(word);
    }
    while (*read != '\n') ++read;
    ++lines_before;
    if (words.size() > first_word)
      lines.push_back({lines_before, static_cast<std::uint32_t>(words.size()), open_quote});
  }
  return lines_before;
}

bool Line::at_value() const {
  if (at_end()) return false;
  if (!std::isnan(peek().number)) return true;
  const std::string_view text = peek().text;
  return peek().equals < 0 && (std::ranges::any_of(text, is_digit) || is_word(text, "nan") || is_word(text, "inf"));
}

const Word& Line::take(std::string_view what) {
  if (at_end()) throw InputError(fmt::format("the {} is missing", what));
  return words_[next_++];
}

double Line::angle(const Word& word, AngleUnit unit, std::string_view what) {
  if (!std::isnan(word.number) && unit <= AngleUnit::degrees)
    return reading_.numbers.number(word.text, word.number, what) * whole_unit(unit);
  const double value = reading_.numbers.angle(word.text, unit, what);
  const std::optional<AngleUnit> marked = NumberReader::marked_unit(word.text);
  if (marked && (*marked == AngleUnit::gon) != (unit == AngleUnit::gon)) {
    throw InputError(
        fmt::format("the {} {} is not in {}, the unit that `angles` sets", what, quote(word.text), name_of(unit)));
  }
  return value;
}

Line::Option Line::as_option(const Word& word) {
  if (word.equals < 0) return {word.text};
  const std::size_t equals = std::min<std::size_t>(word.equals, word.text.size() - 1);
  return {word.text.substr(0, equals), trim(word.text.substr(equals + 1))};
}

std::string_view Line::Option::value() const {
  if (!given) throw InputError(fmt::format("{0} needs a value: {0}=...", key));
  return *given;
}

void Line::Option::refuse(std::string_view known) const {
  throw InputError(fmt::format("{} is not expected here{}", quote(key), suggest(key, split(known))));
}

std::optional<std::string_view> Line::find_option(std::string_view name) const {
  for (const Word& word : words_.subspan(next_)) {
    if (word.equals == size_of(name) && as_option(word).is(name)) return as_option(word).given;
  }
  return std::nullopt;
}

void Line::expect_end() const {
  if (!at_end()) as_option(peek()).refuse("");
}

void for_each_line(TextReader& text, Reading& reading, const std::function<void(Line&)>& visit) {
  constexpr std::size_t kWordsAhead = 32;
  struct alignas(64) Stage {
    Block block;
  };
  std::array<Stage, 2> stages;
  std::uint32_t lines_read = 0;
  std::exception_ptr failure;
  const auto fetch = [&](Block& block) {
    try {
      text.read_lines(block.text);
    } catch (...) {
      failure = std::current_exception();
      block.text.clear();
    }
    lines_read = block.tokenise(lines_read);
  };
  const auto interpret = [&](const Block& block) {
    const NameTable& names = reading.builder.network().station_names;
    std::size_t first = 0;
    for (const Block::Line& own : block.lines) {
      for (std::size_t word = first + kWordsAhead; word < std::min(own.end_word + kWordsAhead, block.words.size());
           ++word) {
        const Word& coming = block.words[word];
        if (std::isnan(coming.number) || coming.number == static_cast<double>(static_cast<float>(coming.number)))
          names.prefetch(coming.hash);
      }
      reading.set_line(own.number);
      Line line(std::span(block.words).subspan(first, own.end_word - first), reading);
      first = own.end_word;
      reading.builder.attempt([&] {
        if (own.open_quote) throw InputError("a quote is not closed");
        visit(line);
      });
    }
  };
  fetch(stages[0].block);
  for (std::size_t turn = 0; !stages[turn].block.text.empty(); turn = 1 - turn) {
    parallel_ranges(2, text.bytes().fraction_read() < 1 ? 1 : 2, [&](Index first, Index last) {
      if (first == 0) interpret(stages[turn].block);
      if (last == 2) fetch(stages[1 - turn].block);
    });
  }
  reading.set_line(lines_read + (failure ? 1 : 0));
  if (failure) std::rethrow_exception(failure);
}

}  // namespace struve::snet
