#include "solver/network/network_builder.hpp"

#include <fmt/format.h>

#include "solver/network/covariance.hpp"

namespace struve {
namespace {

constexpr std::size_t kMostFaults = 100;
/// Far beyond any survey, and far from overflow when squared and weighted.
constexpr double kLargestNumber = 1e30;

bool is_moderate(double value) { return std::abs(value) < kLargestNumber; }
bool is_valid_sigma(double sigma) { return sigma > 1 / kLargestNumber && sigma < kLargestNumber; }

}  // namespace

void NetworkBuilder::begin_source(std::string name) {
  place_ = {size_of(network_.sources), 0};
  network_.sources.push_back({.name = std::move(name), .first_observation = observation_count()});
  date_records({}, NAN);
}

void NetworkBuilder::fault(std::string_view cause) {
  std::string message = fmt::format("{}: {}", network_.describe(place_), cause);
  if (faults_.empty() || faults_.back() != message) faults_.push_back(std::move(message));
  if (faults_.size() >= kMostFaults) throw_faults();
}

void NetworkBuilder::throw_faults() const {
  throw InputFaults(
      fmt::format("{}{}", fmt::join(faults_, "\n"), faults_.size() >= kMostFaults ? "\nstopped reading here" : ""));
}

void NetworkBuilder::set_surface(const std::optional<Ellipsoid>& ellipsoid) {
  if (!surface_place_) {
    surface_place_ = place_;
    network_.ellipsoid = ellipsoid;
  } else if (network_.ellipsoid != ellipsoid) {
    fault("the surface differs from that of " + network_.describe(*surface_place_));
  }
}

void NetworkBuilder::set_axes(const PlaneAxes& axes, double sense) {
  if (std::exchange(has_axes_, true) && (network_.axes != axes || network_.sense != sense)) {
    fault("the axes or the sense of angles differ from those of an earlier input");
  }
  network_.axes = axes;
  network_.sense = sense;
}

void NetworkBuilder::check_name(std::string_view name) {
  if (name.empty()) fault("an id is empty");
  if (name.find('\n') != std::string_view::npos || name.find('\r') != std::string_view::npos)
    fault("an id has a line break in it");
}

Index NetworkBuilder::station(std::string_view name, std::uint32_t hash) {
  const Index index = network_.station_names.insert(name, hash);
  if (index == size_of(network_.stations)) {
    network_.stations.push_back({});
    station_places_.push_back(place_);
    check_name(name);
  }
  return index;
}

void NetworkBuilder::declare(Index station, const Station& declaration) {
  Station& merged = network_.stations[station];
  const std::string_view name = network_.station_names[station];
  for (int axis = 0; axis < 3; ++axis) {
    if (!has_axis(declaration.known, axis)) continue;
    const double value = declaration.given[axis];
    const bool angular = network_.ellipsoid && axis != kUp;
    if (!is_moderate(value) || (angular && std::abs(value) > (axis == kNorth ? kPi / 2 : 2 * kPi) + 1e-12)) {
      return fault(fmt::format("a coordinate of station {} is out of range", name));
    }
  }
  if ((merged.known & declaration.known) != 0 && !is_same_place(station, declaration)) {
    return fault(
        fmt::format("station {} has other coordinates at {}", name, network_.describe(station_places_[station])));
  }
  for (int axis = 0; axis < 3; ++axis) {
    if (has_axis(declaration.known & ~merged.known, axis)) merged.given[axis] = declaration.given[axis];
  }
  if (record_dating_ != 0 && merged.known == 0 && declaration.known != 0) {
    network_.station_datings.resize(network_.stations.size());
    network_.station_datings[station] = record_dating_;
  }
  if (!merged.declared || (merged.known == 0 && declaration.known != 0)) station_places_[station] = place_;
  merged.declared = true;
  merged.known |= declaration.known;
  merged.fixed |= declaration.fixed;
  merged.datum |= declaration.datum;
  merged.outer = std::max(merged.outer, declaration.outer);
  merged.geocentric_axes = merged.geocentric_axes || declaration.geocentric_axes;
}

Index NetworkBuilder::add_station(std::string_view name, const Vector3& position, Axes known, Axes fixed) {
  const Index index = station(name);
  declare(index, Station{.given = position, .known = known, .fixed = fixed});
  return index;
}

void NetworkBuilder::mark_orthometric(Index station) { network_.stations[station].orthometric = true; }

void NetworkBuilder::set_geoid(Index station, const Geoid& geoid) {
  if (std::abs(geoid.height) > 1e4 || std::abs(geoid.xi) > kDegree || std::abs(geoid.eta) > kDegree) {
    return fault("a geoid height or deflection is out of range");
  }
  has_geoid_.resize(network_.stations.size());
  network_.geoid.resize(network_.stations.size());
  Geoid& stored = network_.geoid[station];
  if (has_geoid_[station] && (stored.height != geoid.height || stored.xi != geoid.xi || stored.eta != geoid.eta)) {
    fault(fmt::format("station {} has other geoid values already", network_.station_names[station]));
  }
  has_geoid_[station] = true;
  stored = geoid;
}

Index NetworkBuilder::parameter(std::string_view name, ParameterKind kind) {
  const Index index = network_.parameter_names.insert(name);
  if (index == size_of(network_.parameters)) {
    network_.parameters.push_back({.kind = kind});
    parameter_places_.push_back(place_);
    check_name(name);
  }
  ParameterKind& known = network_.parameters[index].kind;
  if (known == ParameterKind::unknown) known = kind;  // an equation may name any parameter
  if (kind != known && kind != ParameterKind::unknown) {
    fault(fmt::format("{} is used as {} here and as {} at {}", name, name_of(kind), name_of(known),
                      network_.describe(parameter_places_[index])));
  }
  return index;
}

void NetworkBuilder::declare(Index parameter, const Parameter& declaration) {
  Parameter& merged = network_.parameters[parameter];
  if (!is_moderate(declaration.given)) fault("the value is out of range");
  if (merged.declared && std::abs(merged.given - declaration.given) > 1e-12 * std::abs(merged.given)) {
    fault(fmt::format("{} has another value at {}", network_.parameter_names[parameter],
                      network_.describe(parameter_places_[parameter])));
  }
  parameter_places_[parameter] = place_;
  merged = {merged.kind, declaration.given, merged.fixed || declaration.fixed,
            std::max(merged.outer, declaration.outer), true};
}

Index NetworkBuilder::transformation(std::string_view name) {
  const Index index = network_.transformation_names.insert(name);
  if (index == size_of(network_.transformations)) {
    network_.transformations.emplace_back();
    undeclared_transformations_.emplace_back(place_);
    check_name(name);
  }
  return index;
}

void NetworkBuilder::declare(Index transformation, const Transformation& declaration) {
  if (!undeclared_transformations_[transformation] && network_.transformations[transformation] != declaration)
    fault(fmt::format("transformation {} is declared differently already",
                      network_.transformation_names[transformation]));
  undeclared_transformations_[transformation].reset();
  network_.transformations[transformation] = declaration;
}

std::uint16_t NetworkBuilder::group(std::string_view name) {
  const auto index = static_cast<std::size_t>(std::ranges::find(network_.groups, name) - network_.groups.begin());
  if (index > UINT16_MAX) throw InputError("there are more than 65535 groups");
  if (index == network_.groups.size()) {
    network_.groups.emplace_back(name);
    multipliers_.push_back(1);
  }
  return static_cast<std::uint16_t>(index);
}

void NetworkBuilder::set_multiplier(std::uint16_t group, double multiplier) {
  if (!is_valid_sigma(multiplier)) return fault("a multiplier must be above zero");
  if (multipliers_[group] != 1 && multipliers_[group] != multiplier) fault("the group has another multiplier already");
  multipliers_[group] = multiplier;
}

Index NetworkBuilder::begin_series(Index station) {
  network_.series_station.push_back(station);
  return size_of(network_.series_station) - 1;
}

/// Most details repeat, such as "scale factor 1", so a small cache of recent ones keeps the table short.
Index NetworkBuilder::intern(const Detail& detail) {
  if (detail == network_.details[0]) return 0;
  if (!is_moderate(detail.instrument_height + detail.target_height + detail.kappa))
    fault("a height or kappa is out of range");
  const auto heights = std::hash<double>()(detail.instrument_height + 64 * detail.target_height);
  Index& recent =
      recent_details_[(heights + static_cast<std::size_t>(detail.scale + 7 * detail.constant +
                                                          31 * (detail.refraction + detail.transformation))) %
                      recent_details_.size()];
  if (network_.details[recent] != detail) {
    recent = size_of(network_.details);
    network_.details.push_back(detail);
  }
  return recent;
}

Index NetworkBuilder::add(Observation observation, const Detail& detail) {
  const Model& model = model_of(observation.kind);
  const auto exists = [&](Index station) { return station >= 0 && station < size_of(network_.stations); };
  if ((model.stations > 0 && !exists(observation.from)) || (model.stations > 1 && !exists(observation.to)) ||
      (model.stations > 2 && !exists(detail.backsight))) {
    throw InputError(fmt::format("{} needs {} stations", model.name, model.stations));
  }
  if (observation.kind == Kind::direction &&
      (observation.series < 0 || observation.series >= size_of(network_.series_station))) {
    throw InputError("a direction needs a series");
  }
  if (observation_count() == INT32_MAX) throw InputError("there are more than 2^31 observations");
  observation.line = place_.line;
  observation.detail = intern(detail);
  const auto complain = [&](std::string_view cause) {
    if (!observation.ignored) fault(fmt::format("{}: {}", describe(network_, observation), cause));
  };
  if (!is_valid_sigma(observation.sigma) && !std::isnan(observation.sigma)) complain("the sigma must be above zero");
  if (!is_moderate(observation.value) && !std::isnan(observation.value)) complain("the value is out of range");
  if (model.stations > 1 && (observation.from == observation.to || observation.from == detail.backsight)) {
    complain("it goes from a station to itself");
  }
  if (model.stations > 2 && observation.to == detail.backsight) complain("its two targets are the same");
  if (model.dimension == Dimension::length && !model.linear && observation.value < 0)
    complain("a length cannot be negative");
  if (observation.kind == Kind::direction) settle_face(observation);
  network_.observations.push_back(observation);
  return observation_count() - 1;
}

Index NetworkBuilder::add_equation(double value, double sigma, std::span<const EquationTerm> terms, Observation like,
                                   Detail detail) {
  if (!std::ranges::all_of(terms, is_moderate, &EquationTerm::coefficient)) fault("a coefficient is out of range");
  detail.equation = network_.equations.size();
  network_.equations.items.append(terms);
  network_.equations.close_list();
  like.kind = Kind::equation;
  like.value = value;
  like.sigma = sigma;
  return add(like, detail);
}

void NetworkBuilder::correlate(Index first, const SquareMatrix& covariance) {
  if (first < 0 || first + covariance.size() > observation_count())
    throw InputError("a covariance has more rows than observations");
  std::vector<Observation> members;
  amend(first, first + covariance.size(), [&](const Observation& member) { members.push_back(member); });
  // A banded or diagonal matrix falls into independent blocks, which keeps the normal matrix sparse.
  // A vector stays together, to be tested as one.
  for (Index start = 0, end = 1; start < covariance.size(); start = end++) {
    for (Index row = start; row < end; ++row) {
      if (row + 1 == end && end < covariance.size() && continues_vector(members[row], members[end])) ++end;
      for (Index column = end; column < covariance.size(); ++column) {
        if (covariance(row, column) != 0) end = column + 1;
      }
    }
    const std::span<Observation> block = std::span(members).subspan(start, end - start);
    SquareMatrix correlation(end - start);
    bool valid = true;
    for (Index row = 0; row < correlation.size(); ++row) {
      block[row].sigma = std::sqrt(covariance(start + row, start + row));
      valid = valid && is_valid_sigma(block[row].sigma);
      for (Index column = 0; column <= row; ++column) {
        correlation(row, column) = correlation(column, row) =
            covariance(start + column, start + row) / (block[row].sigma * block[column].sigma);
      }
    }
    if (!valid || !is_definite(correlation)) {
      for (Observation& member : block) member.sigma = 1;
      if (!std::ranges::all_of(block, [](const Observation& member) { return member.ignored; })) {
        fault("the covariance matrix is singular or not positive definite");
      }
    } else if (block.size() > 1) {
      network_.correlated.push_back({first + start, correlation.size(), std::ssize(network_.correlations)});
      for (Index row = 0; row < correlation.size(); ++row) {
        block[row].correlated = true;
        network_.correlations.append({&correlation(row, 0), static_cast<std::size_t>(row)});
      }
    }
    for (Index row = start; row < end; ++row) network_.observations[first + row] = members[row];
  }
}

void NetworkBuilder::check_declarations() {
  for (Index index = 0; index < size_of(network_.stations); ++index) {
    Station& station = network_.stations[index];
    place_ = station_places_[index];
    if (!station.declared) fault(fmt::format("station {} is not declared", network_.station_names[index]));
    if (station.fixed == 0 || station.fixed == kAllAxes) station.geocentric_axes = false;
    if ((station.fixed & ~station.known) != 0) {
      fault(
          fmt::format("station {} is fixed in an axis for which it has no coordinate", network_.station_names[index]));
    }
    station.datum &= static_cast<Axes>(~station.fixed);
  }
  for (Index index = 0; index < size_of(network_.parameters); ++index) {
    const Parameter& parameter = network_.parameters[index];
    place_ = parameter_places_[index];
    if (!parameter.declared && parameter.kind != ParameterKind::unknown) {
      fault(fmt::format("{} is not declared", network_.describe(Unknown{.parameter = index})));
    }
  }
  for (Index index = 0; index < size_of(network_.transformations); ++index) {
    if (!undeclared_transformations_[index]) continue;
    place_ = *undeclared_transformations_[index];
    fault(fmt::format("transformation {} is not declared", network_.transformation_names[index]));
  }
}

void NetworkBuilder::check_observations() {
  for (Index index = 0; index < observation_count(); ++index) {
    Observation& observation = network_.observations[index];
    if (observation.group != 0) observation.sigma *= multipliers_[observation.group];
    const bool lacks_ellipsoid = !network_.ellipsoid && (model_of(observation.kind).needs_ellipsoid ||
                                                         network_.detail(observation).astronomic_longitude);
    if (!lacks_ellipsoid && is_valid_sigma(observation.sigma)) continue;
    if (lacks_ellipsoid || (std::isnan(observation.sigma) && !observation.ignored)) {
      place_ = network_.place_of(index);
      fault(describe(network_, observation) + (lacks_ellipsoid ? ": it needs an ellipsoid" : ": it has no sigma"));
    }
    observation.sigma = 1;
  }
}

Network NetworkBuilder::finish() {
  if (!network_.geoid.empty()) network_.geoid.resize(network_.stations.size());
  for (Index station = 0; station < size_of(network_.stations); ++station) {
    Station& own = network_.stations[station];
    if (own.orthometric) own.given[kUp] += network_.geoid_at(station).height;
  }
  date_stations();
  while (!deferred_.empty()) {
    for (const auto& step : std::exchange(deferred_, {})) step();
  }
  if (!network_.geoid.empty()) network_.geoid.resize(network_.stations.size());
  std::ranges::sort(network_.correlated, {}, &CorrelatedGroup::first);
  check_declarations();
  check_observations();
  if (!faults_.empty()) throw_faults();
  warn_of_missing_geoid();
  warn_of_repeats();
  warn_of_unobserved_control();
  return std::move(network_);
}

}  // namespace struve
