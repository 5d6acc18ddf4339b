#include "solver/adjust/defect.hpp"

#include <fmt/format.h>

#include <Eigen/Eigenvalues>
#include <set>

#include "solver/adjust/components.hpp"

namespace struve {
namespace {

// The candidate motions: three shifts, three rotations, horizontal and vertical scale, and a common change of the
// part's own scale factors and of its orientation parameters, which may make up for a scale or a rotation.
constexpr int kFirstRotation = 3, kFirstScale = 6, kScaleFactors = 8, kOrientations = 9, kCandidates = 10;
constexpr double kUnnoticed = 1e-13;
using Response = Eigen::Matrix<double, kCandidates, 1>;
using Gram = Eigen::Matrix<double, kCandidates, kCandidates>;
using Spectrum = Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd>;

Index rank_of(const Eigen::MatrixXd& rows) {
  return static_cast<Index>((Spectrum(rows * rows.transpose()).eigenvalues().array() > 1e-6).count());
}

std::string name_motions(const Eigen::MatrixXd& basis) {
  const Spectrum overlap(basis.transpose() * basis);
  const Eigen::MatrixXd unit = basis * overlap.operatorInverseSqrt();
  const Index scales = rank_of(unit.middleRows(kFirstScale, 2));
  const Index turns = rank_of(unit.middleRows(kFirstRotation, 5));
  std::vector<std::string> names;
  const auto add = [&](Index count, const char* name) {
    if (count > 0) names.push_back(count == 1 ? fmt::format("a {}", name) : fmt::format("{} {}s", count, name));
  };
  add(static_cast<Index>(basis.cols()) - turns, "shift");
  add(turns - scales, "rotation");
  add(scales, "scale");
  if (names.size() == 1) return names[0];
  return fmt::format("{} and {}", fmt::join(names.begin(), names.end() - 1, ", "), names.back());
}

class Part {
 public:
  Part(const System& system, const Components& components, Index number, std::span<const Index> stations)
      : system_(system),
        problem_(system.problem),
        estimate_(problem_.estimate),
        components_(components),
        number_(number),
        stations_(stations) {
    const std::vector<Index> sample = spread_sample();
    const double share = 1.0 / size_of(sample);
    for (const Index station : sample) centre_ = centre_ + share * estimate_.cartesian(station);
    for (const Index station : sample) radius_ = std::max(radius_, norm(estimate_.cartesian(station) - centre_));
    if (estimate_.ellipsoid() != nullptr) vertical_ = estimate_.frame(sample[0]).up();

    // Some candidates move nothing, or the same as others; this basis of the rest is orthonormal.
    Gram gram = Gram::Zero();
    for (const Index station : sample) {
      for (int axis = 0; axis < 3; ++axis) {
        const Response moved = coordinate_response(station, axis);
        gram += share * moved * moved.transpose();
      }
    }
    const Spectrum motions(gram.topLeftCorner(kScaleFactors, kScaleFactors));
    for (int column = 0; column < kScaleFactors; ++column) {
      const double size = motions.eigenvalues()[column];
      if (size > 1e-12)
        basis_.col(dimension_++).head(kScaleFactors) = motions.eigenvectors().col(column) / std::sqrt(size);
    }
    for (Index parameter = 0; parameter < size_of(components.of_parameter); ++parameter) {
      const int candidate = candidate_of(parameter);
      if (candidate != kNone && basis_.row(candidate).isZero()) basis_(candidate, dimension_++) = 1;
    }
  }

  /// The combinations of candidates that none of the observations notices, but at least `least` of them.
  [[nodiscard]] Eigen::MatrixXd unnoticed(std::span<const Index> observations, Index least) const {
    Gram gram = contributed_responses();
    const auto sum = [&](Index first, Index last) { return responses(observations.subspan(first, last - first)); };
    for (const Gram& piece : parallel_pieces(size_of(observations), 1 << 16, sum)) gram += piece;
    const Spectrum noticed(gram.topLeftCorner(dimension_, dimension_));
    const double floor = kUnnoticed * std::max(1.0, noticed.eigenvalues().maxCoeff());
    if (noticed.eigenvalues()[0] < -floor) return {};  // an indefinite contribution, which the pivots will refuse
    const auto count =
        std::max<Eigen::Index>((noticed.eigenvalues().array() < floor).count(), std::min(least, dimension_));
    return basis_.leftCols(dimension_) * noticed.eigenvectors().leftCols(count);
  }

  /// An ellipsoid is not quite a sphere, so in theory its curvature fixes a network; far too weakly to rely on.
  [[nodiscard]] Index least_defect(std::span<const Index> observations) const {
    const Network& network = problem_.network;
    if (!network.ellipsoid) return 0;
    std::set<std::pair<Index, int>> anchors;
    Axes axes = 0;
    bool oriented = false;
    bool scaled = false;
    for (const Index index : observations) {
      const Observation& observation = network.observations[index];
      const Axes own = axes_of(network, observation);
      axes |= own;
      network.for_stations(observation, [&](Index station) {
        const unsigned anchored = observation.to == kNone ? own : own & network.stations[station].fixed;
        for (int axis = 0; axis < 3; ++axis) {
          if (has_axis(anchored, axis)) anchors.emplace(station, axis);
        }
      });
      bool absorbed = false;
      network.for_parameters(observation, [&](Index parameter) { absorbed |= candidate_of(parameter) != kNone; });
      if (observation.to == kNone || own == kVertical || absorbed) continue;
      scaled |= model_of(observation.kind).dimension == Dimension::length;
      oriented |= observation.kind == Kind::azimuth || observation.kind == Kind::astronomic_azimuth ||
                  is_cartesian(observation.kind);
    }
    const auto heights = static_cast<Index>(std::ranges::count(anchors, kUp, &std::pair<Index, int>::second));
    const Index horizontal = (axes & kHorizontal) == 0 ? 0 : 2 + (oriented ? 0 : 1) + (scaled ? 0 : 1);
    return std::max(horizontal - (size_of(anchors) - heights), 0) + ((axes & kVertical) != 0 && heights == 0 ? 1 : 0);
  }

  /// Each time the coordinate that moves most under the motions not yet stopped. Empty if the stations do not suffice.
  [[nodiscard]] std::vector<Index> choose_holds(Eigen::MatrixXd motions, std::span<const Index> stations) const {
    std::vector<Index> held;
    const auto stop = [&](const Response& moved) {
      const Eigen::VectorXd stopped = (motions.transpose() * moved).normalized();
      motions -= motions * stopped * stopped.transpose();
    };
    // Shrinking together with the scale factors lessens vᵀPv a little. That pull must not strain the stations.
    for (Index parameter = 0; parameter < size_of(components_.of_parameter) && held.empty(); ++parameter) {
      if (candidate_of(parameter) != kScaleFactors || motions.row(kScaleFactors).norm() < 1e-3) continue;
      held.push_back(system_.unknowns.of_parameter(parameter));
      stop(Response::Unit(kScaleFactors));
    }
    while (size_of(held) < motions.cols()) {
      const Gram metric = motions * motions.transpose();
      double largest = 1e-14;
      Unknown best;
      for (const Index station : stations) {
        for (int axis = 0; axis < 3; ++axis) {
          const Response moved = coordinate_response(station, axis);
          const double size = moved.dot(metric.lazyProduct(moved));
          if (size > largest * (1 + 1e-9)) std::tie(largest, best) = std::pair(size, Unknown{station, axis});
        }
      }
      if (best.station == kNone) return {};
      held.push_back(system_.unknowns.of(best));
      stop(coordinate_response(best.station, best.axis));
    }
    return held;
  }

  /// All but a station about which the rest turns.
  [[nodiscard]] std::vector<Index> stations_moved_by(const Eigen::MatrixXd& motions) const {
    const Gram metric = motions * motions.transpose();
    std::vector<Index> moved;
    std::ranges::copy_if(stations_, std::back_inserter(moved), [&](Index station) {
      return std::ranges::any_of(std::array{kNorth, kEast, kUp}, [&](int axis) {
        const Response own = coordinate_response(station, axis);
        return own.dot(metric.lazyProduct(own)) > 1e-14;
      });
    });
    return moved;
  }

  /// Enough stations to stand for a large part: evenly through the list, and some of each kind of freedom.
  [[nodiscard]] std::vector<Index> spread_sample() const {
    constexpr Index kEnough = 2000;
    std::vector<Index> sample;
    std::array<Index, 8> seen{};
    const Index stride = divide_up(size_of(stations_), kEnough);
    for (const Index station : stations_) {
      const Index count = seen[system_.unknowns.stations[station].free]++;
      if (count < 20 || count % stride == 0) sample.push_back(station);
    }
    return sample;
  }

 private:
  [[nodiscard]] int candidate_of(Index parameter) const {
    if (components_.of_parameter[parameter] != number_ || system_.unknowns.parameters[parameter] == kNone) return kNone;
    const ParameterKind kind = problem_.network.parameters[parameter].kind;
    if (kind == ParameterKind::scale) return kScaleFactors;
    return kind == ParameterKind::orientation ? kOrientations : kNone;
  }

  /// How gradient·(the station's shift) answers each candidate. `gradient` is along the station's own axes.
  [[nodiscard]] Response response(Index station, Vector3 gradient) const {
    const Unknowns::StationSlot& slot = system_.unknowns.stations[station];
    for (int axis = 0; axis < 3; ++axis) {
      if (!has_axis(slot.free, axis) || components_.of(station, axis) != number_) gradient[axis] = 0;
    }
    if (estimate_.ellipsoid() != nullptr && !slot.geocentric)
      gradient = estimate_.frame(station).to_geocentric(gradient);
    const Vector3 arm = (1 / radius_) * (estimate_.cartesian(station) - centre_);
    const Vector3 moment = cross(arm, gradient);
    const double rise = dot(arm, vertical_) * dot(gradient, vertical_);
    return (Response() << gradient[0], gradient[1], gradient[2], moment[0], moment[1], moment[2],
            dot(arm, gradient) - rise, rise, 0, 0)
        .finished();
  }

  [[nodiscard]] Response coordinate_response(Index station, int axis) const {
    Vector3 unit{};
    unit[axis] = 1;
    return response(station, unit);
  }

  /// A buffer was linearized up to half a metre from here, so it resists a rotation a little even where its
  /// observations do not. Its energies are scaled so that this much goes unnoticed.
  [[nodiscard]] Gram contributed_responses() const {
    Gram gram = Gram::Zero();
    double trace = 1e-300;
    double count = 1;
    for (const Contribution& contribution : problem_.network.contributions) {
      std::vector<Response> moved;
      for (const auto& [station, axis, parameter] : contribution.unknowns) {
        Response own = station == kNone ? Response::Zero() : coordinate_response(station, axis);
        if (station == kNone && candidate_of(parameter) != kNone)
          own[candidate_of(parameter)] = parameter_motion(candidate_of(parameter));
        moved.emplace_back(basis_.transpose().lazyProduct(own));
      }
      std::vector<Response> loads(moved.size(), Response::Zero());
      for (const auto& [row, column, value] : contribution.entries) {
        loads[row] += value * moved[column];
        if (row != column) loads[column] += value * moved[row];
        if (row == column && contribution.unknowns[row].station != kNone)
          std::tie(trace, count) = std::pair(trace + std::abs(value), count + 1);
      }
      for (std::size_t row = 0; row < moved.size(); ++row) gram.noalias() += moved[row] * loads[row].transpose();
    }
    return gram / trace * (kUnnoticed / std::max(std::min(square(0.5 / radius_), 1e-5 / count), 1e-13));
  }

  /// A scale factor acts on the observed length. Only with the computed one does it make up for a scale exactly.
  [[nodiscard]] double length_of(const Row& row) const {
    double length = row.computed;
    for (const auto& [parameter, derivative] : row.parameter_terms())
      length -= derivative * estimate_.parameters[parameter];
    return length;
  }

  [[nodiscard]] double parameter_motion(int candidate) const {
    return (candidate == kScaleFactors ? 1e6 : 1) / radius_;
  }

  /// Rows are scaled to unit length, so that geometry decides and not weights. Directions count by their differences.
  [[nodiscard]] Gram responses(std::span<const Index> observations) const {
    Gram gram = Gram::Zero();
    Index series = kNone;
    Response previous = Response::Zero();
    double previous_size = 0;
    for (const Index index : observations) {
      const Row row = problem_.row(index);
      Response own = Response::Zero();
      double size = 1e-30;
      for (const auto& [station, gradient] : row.station_terms()) {
        own += response(station, system_.unknowns.stations[station].geocentric
                                     ? estimate_.frame(station).to_geocentric(gradient)
                                     : gradient);
        size = std::max(size, norm(gradient));
      }
      for (const auto& [parameter, derivative] : row.parameter_terms()) {
        const int candidate = candidate_of(parameter);
        if (candidate != kNone)
          own[candidate] +=
              (candidate == kScaleFactors ? -1e-6 * length_of(row) : derivative) * parameter_motion(candidate);
      }
      if (const Index own_series = problem_.network.observations[index].series; own_series != kNone) {
        own -= std::exchange(previous, own);
        size = std::max(size, std::exchange(previous_size, size));
        if (std::exchange(series, own_series) != own_series) continue;
      }
      const Response unit = basis_.transpose().lazyProduct(own) / size;
      gram.noalias() += unit * unit.transpose();
    }
    return gram;
  }

  const System& system_;
  const Problem& problem_;
  const Estimate& estimate_;
  const Components& components_;
  Index number_;
  std::span<const Index> stations_;
  Vector3 centre_{};
  Vector3 vertical_{0, 0, 1};
  double radius_ = 1;
  Gram basis_ = Gram::Zero();
  Index dimension_ = 0;
};

/// The used observations of each part that `wanted` picks, with the directions of a series together.
template <class Wanted>
Lists<Index> observations_by_part(const Problem& problem, const Components& components, const Wanted& wanted) {
  const auto& observations = problem.network.observations;
  const auto pieces = parallel_pieces(problem.observation_count(), 1 << 18, [&](Index first, Index last) {
    std::vector<std::pair<Index, Index>> found;
    for (Index index = first; index < last; ++index) {
      const Index part =
          problem.uses(index) && wanted(observations[index]) ? components.of(observations[index]) : kNone;
      if (part != kNone) found.emplace_back(part, index);
    }
    return found;
  });
  Lists<Index> lists = gather_lists<Index>(components.count, [&](const auto& add) {
    for (const auto& found : pieces) {
      for (const auto& [part, index] : found) add(part, index);
    }
  });
  const auto series_of = [&](Index index) { return observations[index].series; };
  for (Index part = 0; part < components.count; ++part) {
    const auto directions =
        std::ranges::stable_partition(lists[part], [&](Index index) { return series_of(index) == kNone; });
    if (!std::ranges::is_sorted(directions, {}, series_of)) std::ranges::stable_sort(directions, {}, series_of);
  }
  return lists;
}

std::vector<Index> around_best_observed(const Network& network, std::span<const Index> observations) {
  std::vector<Index> degree(network.stations.size());
  for (const Index index : observations)
    network.for_stations(network.observations[index], [&](Index station) { ++degree[station]; });
  const auto best = static_cast<Index>(std::ranges::max_element(degree) - degree.begin());
  std::vector<Index> around{best};
  for (const Index index : observations) {
    const Observation& observation = network.observations[index];
    if (observation.to == kNone || (observation.from != best && observation.to != best)) continue;
    const Index other = observation.from + observation.to - best;
    if (std::ranges::find(around, other) == around.end()) around.push_back(other);
  }
  std::ranges::stable_sort(around, std::greater(), [&](Index station) { return degree[station]; });
  return around;
}

std::vector<Index> choose_compact_holds(const Part& part, const Eigen::MatrixXd& motions,
                                        std::span<const Index> around) {
  std::vector<Index> held;
  for (std::size_t count = 1; held.empty() && count <= std::min<std::size_t>(around.size(), 8); ++count) {
    held = part.choose_holds(motions, around.first(count));
  }
  return held;
}

void list_moved_unknowns(const System& system, const Components& components, std::span<const Index> defect_of_part,
                         std::vector<Defect>& defects) {
  const auto add = [&](Index part, Index unknown, Axes axes) {
    if (part == kNone || unknown == kNone || defect_of_part[part] == kNone) return;
    defects[defect_of_part[part]].moved.push_back(unknown);
    defects[defect_of_part[part]].axes |= axes;
  };
  for (Index station = 0; station < system.problem.station_count(); ++station) {
    for (int axis = 0; axis < 3; ++axis)
      add(components.of(station, axis), system.unknowns.of_station(station, axis), axis_bit(axis));
  }
  for (Index series = 0; series < size_of(components.of_series); ++series)
    add(components.of_series[series], system.unknowns.of_series(series), 0);
}

}  // namespace

std::vector<Defect> find_defects(const System& system, HoldPlacement placement) {
  const Problem& problem = system.problem;
  const Network& network = problem.network;
  const Components components(problem, system.unknowns);
  const Lists<Index> stations = gather_lists<Index>(components.count, [&](const auto& add) {
    for (Index station = 0; station < problem.station_count(); ++station) {
      const Index horizontal = components.of(station, kNorth);
      if (horizontal != kNone) add(horizontal, station);
      if (const Index vertical = components.of(station, kUp); vertical != kNone && vertical != horizontal)
        add(vertical, station);
    }
  });

  std::vector<bool> has_fixed(problem.station_count());
  for (Index station = 0; station < problem.station_count(); ++station)
    has_fixed[station] = network.stations[station].fixed != 0;
  const Lists<Index> anchored = observations_by_part(problem, components, [&](const Observation& observation) {
    bool found = observation.to == kNone;
    network.for_stations(observation, [&](Index station) { found |= has_fixed[station]; });
    return found;
  });
  std::vector<bool> doubtful(components.count);
  for (Index number = 0; number < components.count; ++number) {
    const Part part(system, components, number, stations[number]);
    doubtful[number] = part.unnoticed(anchored[number], part.least_defect(anchored[number])).cols() > 0;
  }
  if (std::ranges::count(doubtful, true) == 0) return {};

  const Lists<Index> all = observations_by_part(problem, components, [](const Observation& /*any*/) { return true; });
  std::vector<Defect> defects;
  std::vector<Index> defect_of_part(components.count, kNone);
  for (Index number = 0; number < components.count; ++number) {
    if (!doubtful[number]) continue;
    const Part part(system, components, number, stations[number]);
    const Eigen::MatrixXd motions = part.unnoticed(all[number], part.least_defect(all[number]));
    if (motions.cols() == 0) continue;
    Defect defect{.stations = part.stations_moved_by(motions), .motions = name_motions(motions)};
    if (placement == HoldPlacement::compact)
      defect.held = choose_compact_holds(part, motions, around_best_observed(network, all[number]));
    if (defect.held.empty()) defect.held = part.choose_holds(motions, part.spread_sample());
    if (defect.held.empty() || defect.stations.empty()) continue;  // only parameters move
    defect_of_part[number] = size_of(defects);
    defects.push_back(std::move(defect));
  }
  list_moved_unknowns(system, components, defect_of_part, defects);
  return defects;
}

}  // namespace struve
