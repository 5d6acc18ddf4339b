#pragma once

#include "io/formats/snet/lines.hpp"

namespace struve::snet {

/// Reads the observation lines of one file, and the `directions` and `correlated` blocks around them.
class ObservationReader {
 public:
  ObservationReader(Reading& reading, const AngleUnit& unit);

  // Each takes the rest of its line.
  void read_scalar(Line& line, Kind kind);
  void read_vector(Line& line, Kind first_component);
  void read_equation(Line& line);
  void read_default(Line& line);
  void begin_directions(Line& line);
  void read_pointing(Line& line);
  void begin_correlated(Line& line);
  void read_matrix_row(Line& line, bool weights);

  [[nodiscard]] bool in_directions() const { return series_.has_value(); }
  /// The name and first line of the innermost open block.
  [[nodiscard]] std::optional<std::pair<std::string_view, std::uint32_t>> open_block() const;
  void end_block();
  /// Gives the default sigmas, which may be declared last, to the observations that have none.
  void finish();

 private:
  /// An observation with the options read so far. A block's options are the start for its members.
  struct Draft {
    Observation observation;
    Detail detail;
    AngleUnit unit = AngleUnit::gon;
    std::string_view series;
    Dating dating;
    double levelled_length = NAN;
  };
  struct Default {
    double sigma = 0;  // radians for an angle
    double ppm = 0;
  };
  struct Group {
    Draft common;
    Index first = 0;
    std::vector<double> values;
    std::optional<bool> weights;
    Index rows = 0;
    bool spoilt = false;  // a member was faulty, so the matrix will not fit
  };

  Draft start(const Line& line, Kind kind);
  bool read_model(const Line::Option& option, Line& line, Draft& draft);
  void read_options(Line& line, Draft& draft);
  void read_value(Line& line, Draft& draft);
  void add(const Draft& draft);
  void end_correlated();

  Reading& reading_;
  NetworkBuilder& builder_;
  const AngleUnit& unit_;
  Index first_observation_;
  std::optional<Draft> series_;
  std::optional<Group> group_;
  std::map<std::pair<Index, std::string>, Index> named_series_;
  std::array<std::optional<Default>, kKindCount> defaults_;
  std::vector<std::pair<Index, double>> levelled_lengths_;  // of the lines that wait for a default sigma
  bool lacks_sigmas_ = false;
};

}  // namespace struve::snet
