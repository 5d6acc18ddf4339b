#include <fmt/core.h>

#include "io/formats/reading.hpp"

namespace struve {
namespace {

struct Matrix {
  struct Entry {
    Index row;
    Index column;
    double value;
  };
  Index rows = 0;
  Index columns = 0;
  bool dense = false;
  LargeVector<Entry> entries;
  Place place;
};

/// The design matrix and the observed vector come in two files, in either order; the second makes the equations.
struct Waiting {
  std::optional<Matrix> matrix;

  void finish(Reading& reading) const {
    if (!matrix) return;
    reading.builder.set_place(matrix->place);
    reading.builder.fault("a Matrix Market problem is two files: the design matrix and the observed vector");
  }
};

class MatrixReader {
 public:
  MatrixReader(TextReader& text, Reading& reading) : text_(text), reading_(reading) {}

  Matrix read() {
    read_header();
    Index row = symmetry_ < 0 ? 1 : 0;
    Index column = 0;
    for (Count entry = 0; entry < count_; ++entry) {
      const std::vector<std::string_view> words = next_words();
      if (words.empty()) throw InputError(fmt::format("the file ends after {} of its {} entries", entry, count_));
      reading_.builder.attempt([&] {
        const std::size_t wanted = (matrix_.dense ? 0 : 2) + (pattern_ ? 0 : 1);
        if (words.size() != wanted)
          throw InputError(fmt::format("an entry needs {} numbers, and this has {}", wanted, words.size()));
        if (!matrix_.dense) row = static_cast<Index>(reading_.numbers.integer(words[0], "row", 1, matrix_.rows)) - 1;
        if (!matrix_.dense)
          column = static_cast<Index>(reading_.numbers.integer(words[1], "column", 1, matrix_.columns)) - 1;
        const double value = pattern_ ? 1 : reading_.numbers.number(words.back(), "value");
        if (value != 0) matrix_.entries.push_back({row, column, value});
        if (value != 0 && symmetry_ != 0 && row != column) matrix_.entries.push_back({column, row, symmetry_ * value});
      });
      if (matrix_.dense && ++row == matrix_.rows) row = (++column + (symmetry_ < 0 ? 1 : 0)) * (symmetry_ == 0 ? 0 : 1);
    }
    if (!next_words().empty()) throw InputError(fmt::format("there are more than the {} entries declared", count_));
    return std::move(matrix_);
  }

 private:
  std::vector<std::string_view> next_words() {
    while (const auto line = reading_.next_line(text_)) {
      if (!trim(*line).empty() && trim(*line)[0] != '%') return split(*line);
    }
    return {};
  }

  void read_header() {
    std::string banner;
    while (banner.empty()) banner = lower_case(trim(reading_.next_line(text_).value_or("%")));
    const std::vector<std::string_view> kind = split(banner);
    const auto is_one_of = [&](std::size_t word, std::string_view choices) {
      return std::ranges::count(split(choices), kind[word]) == 1;
    };
    if (kind.size() != 5 || kind[1] != "matrix" || !is_one_of(2, "coordinate array") ||
        !is_one_of(3, "real double integer pattern") || !is_one_of(4, "general symmetric skew-symmetric") ||
        (kind[2] == "array" && kind[3] == "pattern")) {
      throw InputError("struve reads real, integer and pattern matrices that are general, symmetric or skew-symmetric");
    }
    matrix_.dense = kind[2] == "array";
    pattern_ = kind[3] == "pattern";
    if (kind[4] != "general") symmetry_ = kind[4] == "symmetric" ? 1 : -1;
    const std::vector<std::string_view> sizes = next_words();
    if (sizes.size() != (matrix_.dense ? 2U : 3U))
      throw InputError("the line with the matrix's dimensions is missing or wrong");
    matrix_.place = reading_.builder.place();
    const Count rows = reading_.numbers.integer(sizes[0], "number of rows", 1, 1'000'000'000);
    const Count columns = reading_.numbers.integer(sizes[1], "number of columns", 1, 1'000'000'000);
    if (symmetry_ != 0 && rows != columns) throw InputError("a symmetric matrix must be square");
    matrix_.rows = static_cast<Index>(rows);
    matrix_.columns = static_cast<Index>(columns);
    count_ = symmetry_ == 0 ? rows * columns : rows * (rows + symmetry_) / 2;
    if (!matrix_.dense) count_ = reading_.numbers.integer(sizes[2], "number of entries", 0, 1'000'000'000);
  }

  TextReader& text_;
  Reading& reading_;
  Matrix matrix_;
  Count count_ = 0;
  bool pattern_ = false;
  int symmetry_ = 0;  // the factor on an entry's mirror image
};

void add_equations(NetworkBuilder& builder, const Matrix& design, const Matrix& observed) {
  if (observed.columns != 1 || observed.rows != design.rows) {
    throw InputError(
        fmt::format("the matrices are {}×{} and {}×{}, and one must be a single column as long as the other",
                    design.rows, design.columns, observed.rows, observed.columns));
  }
  if (std::max(design.rows, design.columns) > 10 * std::ssize(design.entries) + 1000) {
    throw InputError("the design matrix declares over ten times as many rows or columns as it has entries");
  }
  std::vector<Index> parameters;
  for (Index column = 1; column <= design.columns; ++column)
    parameters.push_back(builder.parameter(std::to_string(column), ParameterKind::unknown));
  std::vector<double> values(design.rows);
  for (const Matrix::Entry& entry : observed.entries) values[entry.row] += entry.value;
  const Lists<EquationTerm> rows = gather_lists<EquationTerm>(design.rows, [&](const auto& add) {
    for (const Matrix::Entry& entry : design.entries) add(entry.row, {parameters[entry.column], entry.value});
  });
  builder.set_line(0);
  for (Index row = 0; row < design.rows; ++row) builder.add_equation(values[row], 1, rows[row]);
}

bool recognise_matrix(std::string_view head) { return is_word(trim(head).substr(0, 14), "%%matrixmarket"); }

void read_matrix(TextReader& text, Reading& reading) {
  Matrix second = MatrixReader(text, reading).read();
  std::optional<Matrix>& waiting = reading.state<Waiting>().matrix;
  if (!waiting) {
    waiting = std::move(second);
    return;
  }
  Matrix first = *std::exchange(waiting, std::nullopt);
  reading.builder.set_place(second.place);
  // Of two single columns, a sparse one is the design matrix, and else the first.
  if (first.columns == 1 && (second.columns > 1 || (first.dense && !second.dense))) std::swap(first, second);
  if (first.columns == 1) {
    const Network& network = reading.builder.network();
    reading.builder.warn(fmt::format("both matrices have one column; {} is taken as the design matrix",
                                     network.sources[first.place.source].name));
  }
  add_equations(reading.builder, first, second);
}

}  // namespace

constinit const Format kMatrixMarketFormat{"Matrix Market", recognise_matrix, read_matrix};

}  // namespace struve
