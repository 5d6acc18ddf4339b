#include "solver/adjust/motions.hpp"

#include <fmt/format.h>

#include <Eigen/Eigenvalues>
#include <set>

namespace struve {
namespace {

constexpr double kUnnoticed = 1e-13;
using Spectrum = Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd>;

Index rank_of(const Eigen::MatrixXd& rows) {
  return static_cast<Index>((Spectrum(rows * rows.transpose()).eigenvalues().array() > 1e-6).count());
}

}  // namespace

std::string Motions::name(const Eigen::MatrixXd& basis) {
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

Motions::Motions(const System& system, const Components& components, Index number, std::span<const Index> stations)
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

Eigen::MatrixXd Motions::unnoticed(std::span<const Index> observations, Index least) const {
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

Index Motions::least_defect(std::span<const Index> observations) const {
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

std::vector<Index> Motions::choose_holds(Eigen::MatrixXd motions, std::span<const Index> stations) const {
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

std::vector<Index> Motions::stations_moved_by(const Eigen::MatrixXd& motions) const {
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

std::vector<Index> Motions::spread_sample() const {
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

int Motions::candidate_of(Index parameter) const {
  if (components_.of_parameter[parameter] != number_ || system_.unknowns.parameters[parameter] == kNone) return kNone;
  const ParameterKind kind = problem_.network.parameters[parameter].kind;
  if (kind == ParameterKind::scale) return kScaleFactors;
  return kind == ParameterKind::orientation ? kOrientations : kNone;
}

Motions::Response Motions::response(Index station, Vector3 gradient) const {
  const Unknowns::StationSlot& slot = system_.unknowns.stations[station];
  for (int axis = 0; axis < 3; ++axis) {
    if (!has_axis(slot.free, axis) || components_.of(station, axis) != number_) gradient[axis] = 0;
  }
  if (estimate_.ellipsoid() != nullptr && !slot.geocentric) gradient = estimate_.frame(station).to_geocentric(gradient);
  const Vector3 arm = (1 / radius_) * (estimate_.cartesian(station) - centre_);
  const Vector3 moment = cross(arm, gradient);
  const double rise = dot(arm, vertical_) * dot(gradient, vertical_);
  return (Response() << gradient[0], gradient[1], gradient[2], moment[0], moment[1], moment[2],
          dot(arm, gradient) - rise, rise, 0, 0)
      .finished();
}

Motions::Response Motions::coordinate_response(Index station, int axis) const {
  Vector3 unit{};
  unit[axis] = 1;
  return response(station, unit);
}

Motions::Gram Motions::contributed_responses() const {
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

double Motions::length_of(const Row& row) const {
  double length = row.computed;
  for (const auto& [parameter, derivative] : row.parameter_terms())
    length -= derivative * estimate_.parameters[parameter];
  return length;
}

double Motions::parameter_motion(int candidate) const { return (candidate == kScaleFactors ? 1e6 : 1) / radius_; }

Motions::Gram Motions::responses(std::span<const Index> observations) const {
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

}  // namespace struve
