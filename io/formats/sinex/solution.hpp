#pragma once

// A SINEX file as it stands. reader.cpp gives it its meaning.

#include "io/formats/reading.hpp"
#include "io/geodesy/discontinuities.hpp"

namespace struve::sinex {

/// Begins a comment in which struve's own files give the whole id for a code, or the next part of it.
inline constexpr std::string_view kIdComment = " STRUVE ID ";

/// One solution for one point of a site.
struct Site {
  std::string code;
  std::string point;
  std::string solution;

  auto operator<=>(const Site&) const = default;
};

struct Parameter {
  std::string type;  ///< empty for an index that the file does not use
  Site site;
  double epoch = NAN;
  double value = 0;
  double sigma = NAN;
  std::uint32_t line = 0;
};

/// A triangle of a symmetric matrix. Each row keeps only the stretch in which the file has elements.
class Triangle {
 public:
  enum class Kind : std::uint8_t { covariance, correlation, weights };

  Triangle(bool lower, Kind own_kind, std::uint32_t title_line) : kind(own_kind), line(title_line), lower_(lower) {}
  /// Throws InputError for an element on the wrong side of the diagonal. Returns how many more elements are held.
  Count set(Index row, Index column, double value);
  /// As a covariance if the file has correlations.
  [[nodiscard]] double operator()(Index row, Index column) const;
  /// Beyond the last index that has an element.
  [[nodiscard]] Index size() const { return size_; }

  Kind kind;
  std::uint32_t line;

 private:
  struct Row {
    Index first = 0;
    std::vector<double> values;
  };
  [[nodiscard]] double stored(Index row, Index column) const;

  bool lower_;
  Index size_ = 0;
  std::vector<Row> rows_;
};

struct Solution {
  std::string frame;
  double variance_factor = 1;
  std::map<std::string, std::string> ids;  ///< by code
  std::map<Site, std::string> domes;       ///< by code and point
  std::map<Site, double> mean_epochs;
  // By their indices, from 0.
  std::vector<Parameter> estimates;
  std::vector<Parameter> a_priori;
  std::vector<Parameter> right_side;
  std::optional<Triangle> matrix;
  std::optional<Triangle> constraints;
  std::optional<Triangle> normals;
  Discontinuities discontinuities;
};

/// Collects the faults of single lines in the builder. Throws InputError if the file is cut off or misshapen.
Solution parse(TextReader& text, Reading& reading);

/// Throws ResourceError unless so many more numbers fit into --memory.
void require_room(Reading& reading, Count numbers);

}  // namespace struve::sinex
