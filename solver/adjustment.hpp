#pragma once

#include "solver/classic/block_view.hpp"
#include "solver/quality/control_relations.hpp"
#include "solver/quality/fixed_stations.hpp"
#include "solver/quality/rivals.hpp"
#include "solver/quality/station_errors.hpp"
#include "solver/quality/variance_components.hpp"
#include "solver/quality/verification.hpp"

namespace struve {

struct Summary {
  Count stations = 0;      ///< those that a used observation touches
  Count observations = 0;  ///< used
  Count unknowns = 0;
  Count defect = 0;
  Count redundancy = 0;
  double vpv = 0;
  double sigma0 = NAN;  ///< NaN without redundancy
  bool a_priori = false;
  double scale = 1;  ///< on all a priori errors: sigma0, or 1
  int iterations = 0;
  bool converged = false;
  Ordering ordering = Ordering::automatic;
  Count factor_nonzeros = 0;
  double factor_flops = 0;
  Forecast forecast;

  /// The bounds of the two-sided χ² test on sigma0; NaN without redundancy.
  double sigma0_lower = NAN;
  double sigma0_upper = NAN;
  /// What makes an observation suspect, with the risk spread over all of them.
  double critical_w = NAN;
  double critical_tau = NAN;
  double critical_vector = NAN;

  /// Variance components make sigma0 1 by construction, and leave nothing to test.
  [[nodiscard]] bool has_global_test() const { return !std::isnan(sigma0_lower); }
  [[nodiscard]] bool passes_global_test() const { return sigma0 >= sigma0_lower && sigma0 <= sigma0_upper; }
};

enum class StationStatus : std::uint8_t {
  adjusted,
  fixed,
  height_only,
  undetermined,
  cancelled,
  unplaced,
  unobserved,
  ambiguous,  ///< adjusted, but to another place if a rival had been rejected
  set_aside,
};
std::string_view name_of(StationStatus status);

/// A finished adjustment. It owns the network, and keeps the factor for further questions until release_factor().
class Adjustment {
 public:
  struct StationAxes {
    Axes observed;
    Axes estimated;
  };

  /// Sums up an analysis of the inputs.
  Adjustment(std::unique_ptr<Inputs> given, Analysis analysed);
  /// For results that are gathered from Helmert blocks. The caller fills in the rest.
  Adjustment(std::unique_ptr<Inputs> given, Analysis analysed, LargeVector<StationAxes> axes)
      : inputs(std::move(given)), analysis(std::move(analysed)), axes_(std::move(axes)) {}

  [[nodiscard]] Job job() const { return inputs->job(); }
  [[nodiscard]] const Network& network() const { return job().network; }
  [[nodiscard]] const AdjustOptions& options() const { return job().options; }
  [[nodiscard]] const Estimate& estimate() const { return analysis.solution.estimate; }
  [[nodiscard]] Recorder& recorder() const { return job().recorder; }
  [[nodiscard]] const std::vector<std::string>& warnings() const { return recorder().warnings; }
  [[nodiscard]] double confidence() const { return job().confidence(); }
  [[nodiscard]] Index station_count() const { return job().station_count(); }
  [[nodiscard]] Index observation_count() const { return job().observation_count(); }

  [[nodiscard]] ObservationStatus observation_status(Index observation) const {
    return analysis.selection.status[observation];
  }
  [[nodiscard]] bool uses(Index observation) const { return analysis.selection.uses(observation); }
  /// The sigma that the observation had in the end: the input's, times the factor of its variance component.
  [[nodiscard]] double observation_sigma(Index observation) const {
    return network().observations[observation].sigma *
           (variance_components.empty() ? 1 : quality(observation).sigma_factor);
  }
  /// Like the observations, these may lie on disk, and are then quick only in order.
  [[nodiscard]] ObservationQuality quality(Index observation) const {
    return analysis.quality.observations[observation];
  }
  /// At the first component of a vector or position, the joint test of all three; else NaN.
  [[nodiscard]] double vector_test(Index observation) const { return quality(observation).vector_test; }
  [[nodiscard]] const std::vector<Rejection>& rejections() const { return analysis.selection.rejections; }
  /// Whether it explains a misclosure as well as an observation that was rejected for it.
  [[nodiscard]] bool is_rival(Index observation) const {
    return std::ranges::binary_search(ambiguities.rivals, observation);
  }
  /// A priori; NaN if the parameter is not estimated.
  [[nodiscard]] double parameter_error(Index parameter) const { return analysis.quality.parameter_errors[parameter]; }
  [[nodiscard]] bool is_undetermined(Index parameter) const {
    return analysis.solution.rank.undetermined_parameters[parameter];
  }

  [[nodiscard]] StationStatus status(Index station) const;
  [[nodiscard]] StationErrors errors(Index station) const {
    return {analysis.quality.cofactors[station], local_errors[station], axes_[station].observed,
            axes_[station].estimated};
  }
  /// The axes for which position() is a result, or a given value that the adjustment had no reason to doubt.
  [[nodiscard]] Axes known_axes(Index station) const;
  [[nodiscard]] const Vector3& position(Index station) const { return estimate().position(station); }
  /// The regional standard error in metres, or NaN if that axis is not estimated.
  [[nodiscard]] double sigma(Index station, int axis) const;
  /// Whether a used observation fails its test: τ, or w if the errors are a priori, or the joint test of its vector.
  [[nodiscard]] bool is_suspect(Index observation) const;

  /// A term of a linear function. Coordinates count in metres north, east and up; parameters in their inner units.
  struct Coefficient {
    Unknown unknown;
    double value = 1;
  };
  /// The covariance matrix of linear functions, from their moduli. Fixed quantities add nothing. Throws InputError for
  /// one that was not adjusted.
  [[nodiscard]] SquareMatrix covariance(std::span<const std::vector<Coefficient>> functions) const;

  /// Frees the factor and the layout. covariance() is then no longer possible.
  void release_factor();

  [[nodiscard]] bool is_solved() const { return summary.converged && faults.empty(); }
  [[nodiscard]] bool passes_checks() const;

  std::unique_ptr<Inputs> inputs;
  Analysis analysis;
  LargeVector<std::array<float, 2>> local_errors;
  Ambiguities ambiguities;
  Summary summary;
  std::vector<std::string> faults;  ///< why the network is not wholly solved
  std::vector<RelativeError> pairs;
  std::vector<ObservationClass> classes;
  std::vector<ControlRelation> control_relations;
  std::vector<VarianceComponent> variance_components;
  LargeVector<double> reweighted;  ///< see reweighted_correlations
  std::optional<ControlTest> control_test;
  std::optional<Verification> verification;
  std::optional<BlockView> blocks;
  /// Stands in for the factor in covariance(), if the results were gathered from Helmert blocks. It is a priori.
  std::function<SquareMatrix(const Adjustment&, std::span<const std::vector<Coefficient>>)> gathered_cofactors;

  /// Sets vpv and redundancy, and all that follows from them.
  void set_fit(double vpv, Count redundancy);
  /// Adds the warnings that the results call for.
  void diagnose();
  /// A copy of the network with the adjusted values as its given ones.
  [[nodiscard]] Network adjusted_network() const;
  /// The same without a copy. It ends the adjustment's use.
  [[nodiscard]] Network give_up_network();

 private:
  [[nodiscard]] Network with_results(const std::function<Network()>& take_network) const;

  LargeVector<StationAxes> axes_;
};

/// Throws InputError, UnsolvableError or ResourceError. A network that is solved only in part, or does not converge,
/// still gives an Adjustment: see is_solved().
Adjustment adjust(Network network, const AdjustOptions& options = {});

}  // namespace struve
