#pragma once

#include <unordered_map>

#include "io/formats/snap/frames.hpp"
#include "io/formats/snap/job.hpp"

namespace struve::snap {

/// The refraction coefficients, scale errors or bearing errors of a job, by their codes. Each becomes a parameter of
/// the network when an observation first needs it, with SNAP's sign and size.
class Coefficients {
 public:
  /// `unit` is that of the job's values. Observations without a code have `default_code`.
  Coefficients(Reading& reading, std::string_view prefix, ParameterKind kind, double unit,
               std::string_view default_code = {})
      : reading_(reading), prefix_(prefix), kind_(kind), unit_(unit), default_code_(default_code) {}

  /// [calculate] CODE [VALUE [?]], or CODE = OTHER.
  void read(Words& words);
  void set_default(double value) { default_value_ = value; }

  /// For the number of a code among the values of `classes`. kNone if it is held at zero.
  Index parameter(Index code, const Classes& classes);
  /// After the last file: a command that no observation needs is probably misspelt.
  void report_idle();

 private:
  struct Setting {
    Place place;
    std::string pattern;
    std::string other;  // whose parameter it shares
    double value = 0;
    bool calculated = false;
    bool used = false;
  };
  /// Of those that match a code, the last counts.
  struct Settings {
    void add(Setting setting);
    const Setting* find(const std::string& code);

    std::vector<Setting> all;
    std::unordered_multimap<std::string, Index> by_code;
    std::vector<Index> with_wildcards;
  };

  std::string shared_code(std::string code);
  Index declare(const std::string& code);

  Reading& reading_;
  std::string_view prefix_;
  ParameterKind kind_;
  double unit_;
  std::string_view default_code_;
  double default_value_ = 0;
  Settings values_;
  Settings equalities_;
  std::unordered_map<Index, Index> parameters_;
};

/// All that the commands of a job add to the models of its observations.
class Parameters {
 public:
  /// Adds the classes that hold their codes to `classes`.
  Parameters(const Job& job, Reading& reading, Stations& stations, Classes& classes);

  [[nodiscard]] bool need_dates() const { return frames_.have_rates(); }
  /// For a scalar with these values of the classes.
  void attach(Type type, std::span<const Index> values, Detail& detail);
  /// For a vector or position. Returns its value, as Frames::attach does.
  Vector3 attach(const Sighting& sighting, std::span<const Index> values, Detail& detail);
  /// The unknown of one set of distance ratios.
  Index add_ratio_scale();
  void report_idle();

 private:
  void read_common_scale(Words& words);
  Index common_scale();

  Reading& reading_;
  Classes& classes_;
  Coefficients refraction_;
  Coefficients scales_;
  Coefficients bearings_;
  Frames frames_;
  Parameter common_scale_{.kind = ParameterKind::scale_error, .fixed = true};  // of all lengths and vectors
  Index common_parameter_ = kNone;
  Index common_transformation_ = kNone;  // which brings it to the lengths that have a scale of their own
  Count ratio_sets_ = 0;
};

}  // namespace struve::snap
