#include "io/formats/sinex/solution.hpp"

#include <fmt/core.h>

#include "io/geodesy/epoch.hpp"
#include "io/text/words.hpp"
#include "support/resources.hpp"

namespace struve::sinex {
namespace {

constexpr Count kLargestIndex = 99999;

/// Columns count from 1, as in the format's description.
std::string_view columns(std::string_view line, std::size_t first, std::size_t last = std::string_view::npos) {
  return first > line.size() ? std::string_view() : trim(line.substr(first - 1, last - first + 1));
}

std::string_view take_word(std::string_view& text) {
  text = trim(text);
  const std::string_view word = text.substr(0, std::ranges::find_if(text, is_blank) - text.begin());
  text.remove_prefix(word.size());
  return word;
}

/// YY:DDD:SSSSS. All zeros, which mean "open" or "unknown", give NaN.
double parse_time(std::string_view text) {
  const auto is_digits = [&](std::size_t first, std::size_t count) {
    return std::ranges::all_of(text.substr(first, count), is_digit);
  };
  if (text.size() == 12 && text[2] == ':' && text[6] == ':' && is_digits(0, 2) && is_digits(3, 3) && is_digits(7, 5)) {
    const auto field = [&](std::size_t first, std::size_t count) {
      return static_cast<int>(plain_number(text.substr(first, count)));
    };
    const DayOfYear time{field(0, 2) + (field(0, 2) <= 50 ? 2000 : 1900), field(3, 3), field(7, 5)};
    if (text == "00:000:00000") return NAN;
    if (time.day <= 366 && time.second <= 86400) return epoch_of(time);
  }
  throw InputError(fmt::format("the time {} is not YY:DDD:SSSSS", quote(text)));
}

/// "0001" and "   1" are one solution.
Site site_at(std::string_view line, std::size_t code, std::size_t point, std::size_t solution) {
  std::string_view number = columns(line, solution, solution + 3);
  while (number.size() > 1 && number.front() == '0') number.remove_prefix(1);
  return {std::string(columns(line, code, code + 3)), std::string(columns(line, point, point + 1)),
          std::string(number)};
}

class Parser {
 public:
  explicit Parser(Reading& reading) : reading_(reading) {}

  /// False at the end mark.
  bool read_line(std::string_view line) {
    if (trim(line).empty() || line[0] == '*') return true;
    if (line.starts_with("%=SNX")) {
      if (std::exchange(has_header_, true))
        throw InputError("a second SINEX begins here; give each as a file of its own");
      if (!(plain_number(columns(line, 7, 10)) >= 1))
        throw InputError(
            fmt::format("SINEX {} has other columns; versions from 1.00 on are read", quote(columns(line, 7, 10))));
    } else if (line.starts_with("%ENDSNX")) {
      return false;
    } else if (line[0] == '+') {
      open_block(trim(line.substr(1)));
    } else if (line[0] == '-' && closes_block(line.substr(1))) {
      block_.clear();
      read_ = nullptr;
    } else if (block_.empty()) {
      reading_.builder.fault("this line stands in no block");
    } else if (read_ != nullptr) {
      reading_.builder.attempt([&] { (this->*read_)(line); });
    }
    return true;
  }

  Solution finish(bool ended) {
    if (!block_.empty()) throw InputError(fmt::format("the file ends inside the block {}", block_));
    if (has_header_ && !ended) throw InputError("the file is cut off: it has no %ENDSNX");
    std::erase_if(solution_.discontinuities, [](const auto& site) { return site.second.size() < 2; });
    return std::move(solution_);
  }

 private:
  /// Titles are spelt freely, as ACKNOWLEDGMENTS is, and a comment may begin with a dash.
  [[nodiscard]] bool closes_block(std::string_view title) const {
    return !block_.empty() && title.starts_with(block_.substr(0, block_.find('/')));
  }

  void open_block(std::string_view title) {
    if (block_ == "FILE/COMMENT" && title.find('/') == std::string_view::npos) return;
    if (!block_.empty()) throw InputError(fmt::format("the block {} was not closed", block_));
    block_ = take_word(title);
    if (block_.empty()) throw InputError("a block has no title");
    const auto parameters = [&](std::vector<Parameter>& list) {
      parameters_ = &list;
      read_ = &Parser::read_parameter;
    };
    if (block_ == "FILE/REFERENCE") read_ = &Parser::read_reference;
    if (block_ == "FILE/COMMENT") read_ = &Parser::read_comment;
    if (block_ == "SITE/ID") read_ = &Parser::read_site;
    if (block_ == "SOLUTION/EPOCHS") read_ = &Parser::read_epochs;
    if (block_ == "SOLUTION/STATISTICS") read_ = &Parser::read_statistic;
    if (block_ == "SOLUTION/DISCONTINUITY") read_ = &Parser::read_span;
    if (block_ == "SOLUTION/ESTIMATE") parameters(solution_.estimates);
    if (block_ == "SOLUTION/APRIORI") parameters(solution_.a_priori);
    if (block_ == "SOLUTION/NORMAL_EQUATION_VECTOR") parameters(solution_.right_side);
    if (block_ == "SOLUTION/MATRIX_ESTIMATE") open_matrix(solution_.matrix, title, {});
    if (block_ == "SOLUTION/MATRIX_APRIORI") open_matrix(solution_.constraints, title, {});
    if (block_ == "SOLUTION/NORMAL_EQUATION_MATRIX") open_matrix(solution_.normals, title, "INFO");
    if (block_.starts_with("SOLUTION/MATRIX") && read_ == nullptr)
      throw InputError(fmt::format("the block {} is unknown", quote(block_)));
  }

  void open_matrix(std::optional<Triangle>& matrix, std::string_view title, std::string_view kind) {
    constexpr std::array<std::string_view, 3> kKinds{"COVA", "CORR", "INFO"};
    const std::string_view side = take_word(title);
    if (side != "L" && side != "U") throw InputError("the title of a matrix must go on with L or U");
    const auto number = std::ranges::find(kKinds, kind.empty() ? take_word(title) : kind) - kKinds.begin();
    if (number == std::ssize(kKinds)) throw InputError("the kind of the matrix is not COVA, CORR or INFO");
    if (matrix) throw InputError(fmt::format("the block {} stands twice", block_));
    matrix_ = &matrix.emplace(side == "L", static_cast<Triangle::Kind>(number), reading_.builder.place().line);
    read_ = &Parser::read_elements;
  }

  void read_reference(std::string_view line) {
    if (columns(line, 2, 19) != "REFERENCE FRAME") return;
    // A remark may follow, but some names have a blank in them.
    const std::string_view name = columns(line, 21);
    solution_.frame =
        name.starts_with("ITRF") || name.starts_with("IG") ? name.substr(0, name.find_first_of(" ,;-(", 5)) : name;
  }

  void read_comment(std::string_view line) {
    constexpr std::string_view kDatum = "LOCAL_GEODETIC_DATUM:";
    if (const std::size_t at = line.find(kDatum); at != std::string_view::npos && solution_.frame.empty()) {
      line.remove_prefix(at + kDatum.size());
      solution_.frame = take_word(line);
    } else if (line.starts_with(kIdComment)) {
      line.remove_prefix(kIdComment.size());
      const std::string code(take_word(line));
      line = trim(line);
      if (line.size() < 3 || line.front() != '"' || line.back() != '"') throw InputError("the id is not in quotes");
      solution_.ids[code] += line.substr(1, line.size() - 2);
    }
  }

  void read_site(std::string_view line) {
    const std::string_view domes = columns(line, 10, 18);
    if (domes.size() == 9 && is_digit(domes[0]) && is_digit(domes[8]) && !domes.starts_with("00000") &&
        !domes.starts_with("99999"))
      solution_.domes.try_emplace({std::string(columns(line, 2, 5)), std::string(columns(line, 7, 8))}, domes);
  }

  void read_epochs(std::string_view line) {
    const double mean = columns(line, 43, 54).empty() ? NAN : parse_time(columns(line, 43, 54));
    solution_.mean_epochs[site_at(line, 2, 7, 10)] =
        std::isnan(mean) ? (parse_time(columns(line, 17, 28)) + parse_time(columns(line, 30, 41))) / 2 : mean;
  }

  void read_statistic(std::string_view line) {
    if (columns(line, 2, 31) == "VARIANCE FACTOR")
      solution_.variance_factor = reading_.numbers.number(columns(line, 32), "variance factor");
  }

  void read_span(std::string_view line) {
    const double start = parse_time(columns(line, 17, 28));
    const double end = parse_time(columns(line, 30, 41));
    if (columns(line, 43, 43).empty())
      throw InputError("column 43 does not say whether this is a span of a position, P, or of a velocity");
    if (columns(line, 43, 43) != "P") return;
    const Span span{std::isnan(start) ? -INFINITY : start, std::isnan(end) ? INFINITY : end};
    if (span.end < span.start) throw InputError("the span ends before it starts");
    std::vector<Span>& spans = solution_.discontinuities[std::string(columns(line, 2, 5))];
    if (std::ranges::count(spans, span) == 0) spans.push_back(span);
  }

  Index index(std::string_view text) {
    const double plain = plain_number(text);
    const bool is_plain = plain >= 1 && plain <= kLargestIndex && plain == std::floor(plain);
    return static_cast<Index>(is_plain ? static_cast<Count>(plain)
                                       : reading_.numbers.integer(text, "index", 1, kLargestIndex)) -
           1;
  }

  void read_parameter(std::string_view line) {
    const Index at = index(columns(line, 1, 6));
    Parameter own{std::string(columns(line, 8, 13)), site_at(line, 15, 20, 23)};
    if (own.type.empty()) throw InputError("the type of the parameter is missing");
    own.epoch = parse_time(columns(line, 28, 39));
    const std::string unit = lower_case(columns(line, 41, 44));
    const bool is_rate = own.type.starts_with("VEL");
    if ((own.type.starts_with("STA") && unit != "m") || (is_rate && unit != "m/y" && unit != "m/yr"))
      throw InputError(fmt::format("the unit {} of {} is not {}", quote(unit), own.type, is_rate ? "m/y" : "m"));
    std::string_view rest = columns(line, 47);
    own.value = reading_.numbers.number(take_word(rest), "value");
    // The sigma of a parameter that is not wanted may have overflowed into stars.
    if (!rest.empty() && (is_rate || own.type.starts_with("STA")))
      own.sigma = reading_.numbers.number(take_word(rest), "sigma");
    own.line = reading_.builder.place().line;
    if (at >= size_of(*parameters_)) parameters_->resize(at + 1);
    if (!(*parameters_)[at].type.empty()) throw InputError(fmt::format("the index {} stands twice", at + 1));
    (*parameters_)[at] = std::move(own);
  }

  void read_elements(std::string_view line) {
    constexpr Count kBetweenChecks = 1 << 20;
    const Index row = index(take_word(line));
    const Index first = index(take_word(line));
    for (Index column = first; column == first || !line.empty(); ++column) {
      if (column == first + 3) throw InputError("a line of a matrix has three elements at most");
      const std::string_view word = take_word(line);
      unchecked_ += matrix_->set(row, column, reading_.numbers.number(word, plain_number(word), "element"));
    }
    if (unchecked_ > kBetweenChecks) require_room(reading_, std::exchange(unchecked_, 0));
  }

  Reading& reading_;
  Solution solution_;
  bool has_header_ = false;
  std::string block_;
  void (Parser::*read_)(std::string_view) = nullptr;  // null in a block that is of no use here
  std::vector<Parameter>* parameters_ = nullptr;
  Triangle* matrix_ = nullptr;
  Count unchecked_ = 0;
};

}  // namespace

Count Triangle::set(Index row, Index column, double value) {
  if (value == 0) return 0;
  if (lower_ ? column > row : column < row)
    throw InputError(
        fmt::format("element {}, {} is not in the {} triangle", row + 1, column + 1, lower_ ? "lower" : "upper"));
  size_ = std::max({size_, row + 1, column + 1});
  if (row >= size_of(rows_)) rows_.resize(row + 1);
  auto& [first, values] = rows_[row];
  const Count before = std::ssize(values);
  if (values.empty()) first = column;
  if (column < first) values.insert(values.begin(), first - column, 0);
  first = std::min(first, column);
  if (column - first >= size_of(values)) values.resize(column - first + 1);
  if (values[column - first] != 0 && values[column - first] != value)
    throw InputError(fmt::format("element {}, {} stands twice", row + 1, column + 1));
  values[column - first] = value;
  return std::ssize(values) - before;
}

double Triangle::stored(Index row, Index column) const {
  if (lower_ ? column > row : column < row) std::swap(row, column);
  if (row >= size_of(rows_)) return 0;
  const auto& [first, values] = rows_[row];
  return column >= first && column - first < size_of(values) ? values[column - first] : 0;
}

double Triangle::operator()(Index row, Index column) const {
  if (kind != Kind::correlation) return stored(row, column);
  return (row == column ? 1 : stored(row, column)) * stored(row, row) * stored(column, column);
}

Solution parse(TextReader& text, Reading& reading) {
  Parser parser(reading);
  bool ended = false;
  while (const auto line = reading.next_line(text)) {
    if (ended && line->starts_with("%=SNX")) parser.read_line(*line);
    ended = ended || !parser.read_line(*line);
  }
  return parser.finish(ended);
}

void require_room(Reading& reading, Count numbers) {
  const Count needed = resident_bytes() + numbers * static_cast<Count>(sizeof(double));
  if (reading.options.memory && needed > *reading.options.memory) {
    throw ResourceError(fmt::format("--memory {} is too little for the matrix of {}, which needs {} at least",
                                    format_bytes(*reading.options.memory),
                                    reading.builder.network().sources.back().name, format_bytes(needed)));
  }
}

}  // namespace struve::sinex
