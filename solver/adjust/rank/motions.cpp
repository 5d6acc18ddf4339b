#include "solver/adjust/rank/motions.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <numeric>

#include "solver/adjust/rank/rank.hpp"
#include "solver/adjust/rank/sketch.hpp"

namespace struve {
namespace {

constexpr int kFirstRotation = 3, kFirstScale = 6, kScaleFactors = 8, kOrientations = 9, kConstants = 10,
              kTransformations = 11;
/// A combination of candidates that moves no station by more metres than this is no motion, but rounding.
constexpr double kIdle = 1e-6;

double answer(const Motion& response, const Motion& motion) {
  return std::inner_product(response.begin(), response.end(), motion.begin(), 0.0);
}
void add_multiple(Motion& target, double factor, const Motion& other) {
  for (int candidate = 0; candidate < kCandidates; ++candidate) target[candidate] += factor * other[candidate];
}
Motion pure(int candidate) {
  Motion motion{};
  motion[candidate] = 1;
  return motion;
}
double largest_answer(const Motion& response, std::span<const Motion> motions) {
  double largest = 0;
  for (const Motion& motion : motions) largest = std::max(largest, std::abs(answer(response, motion)));
  return largest;
}

/// Leaves the combinations of the motions to which the answer is zero. Returns the one that went, scaled to answer 1.
Motion eliminate(std::vector<Motion>& motions, const Motion& response) {
  const auto pivot =
      std::ranges::max_element(motions, {}, [&](const Motion& own) { return std::abs(answer(response, own)); });
  Motion gone{};
  add_multiple(gone, 1 / answer(response, *pivot), *pivot);
  motions.erase(pivot);
  for (Motion& motion : motions) add_multiple(motion, -answer(response, motion), gone);
  return gone;
}

/// The dimension of the motions that have no share of the candidates [first, end).
Index count_without(std::vector<Motion> motions, int first, int end) {
  constexpr double kShare = 1e-2;  // far above what an inexact buffer leaves
  for (int candidate = first; candidate < end; ++candidate) {
    for (Motion& motion : motions) add_multiple(motion, 1 / std::sqrt(answer(motion, motion)) - 1, Motion(motion));
    if (largest_answer(pure(candidate), motions) > kShare) eliminate(motions, pure(candidate));
  }
  return size_of(motions);
}

std::vector<Motion> whole_part_candidates() {
  std::vector<Motion> motions;
  for (int candidate = 0; candidate < kScaleFactors; ++candidate) motions.push_back(pure(candidate));
  return motions;
}

}  // namespace

Motions::Motions(const Linearization& at, const Parts& parts) : at_(at), parts_(parts), bodies_(parts.count) {
  parallel_ranges(parts.count, 256, [&](Index first, Index last) {
    for (Index part = first; part < last; ++part) start(part);
  });
  find_candidates();
  for (const Station& station : at.job.network.stations) fixed_.push_back(at.selection.fixed_axes(station) != 0);
  apply_rows(true);
  if (std::ranges::any_of(bodies_, [](const Body& body) { return !body.free.empty(); })) apply_rows(false);
  if (!at.job.network.contributions.empty()) apply_contributions();
}

void Motions::start(Index part) {
  const Sketch& sketch = *at_.sketch;
  Body& body = bodies_[part];
  const std::vector<Index> sample = sample_of(parts_.stations[part]);
  std::vector<Index> mapped = sample;
  std::erase_if(mapped, [&](Index station) { return (at_.estimate.known[station] & kHorizontal) != kHorizontal; });
  if (mapped.empty()) mapped = {sample[0]};
  for (const Index station : mapped) body.centre = body.centre + (1.0 / size_of(mapped)) * sketch.place(station);
  body.vertical = sketch.axes(mapped[0])[kUp];
  for (const Index station : sample) {
    body.radius = std::max(body.radius, norm(arm_of(body, station)));
    body.height = std::max(body.height, std::abs(dot(arm_of(body, station), body.vertical)));
  }
  body.free = choose(part, whole_part_candidates(), sample, kIdle).moving;
}

Vector3 Motions::arm_of(const Body& body, Index station) const {
  const Vector3 arm = at_.sketch->place(station) - body.centre;
  return (at_.estimate.known[station] & kHorizontal) == kHorizontal ? arm : dot(arm, body.vertical) * body.vertical;
}

void Motions::find_candidates() {
  const Network& network = at_.job.network;
  candidates_.resize(network.parameters.size());
  for (const Transformation& transformation : network.transformations) {
    for (int axis = 0; axis < 3; ++axis) {
      if (transformation.rotations[axis] != kNone)
        candidates_[transformation.rotations[axis]] = {kTransformations + axis, 1};
    }
  }
  for (Index parameter = 0; parameter < size_of(candidates_); ++parameter) {
    Candidate& candidate = candidates_[parameter];
    const ParameterKind kind = network.parameters[parameter].kind;
    if (kind == ParameterKind::scale) candidate = {kScaleFactors, 1e6};
    if (kind == ParameterKind::scale_error) candidate = {kScaleFactors, -1e6};
    if (kind == ParameterKind::orientation) candidate = {kOrientations, 1};
    if (kind == ParameterKind::constant) candidate = {kConstants, 1};
    const Index part = parts_.of_parameter[parameter];
    if (part < 0 || at_.layout.unknowns.parameters[parameter] == kNone) candidate = {};
    if (candidate.number == kNone) continue;
    std::vector<Motion>& free = bodies_[part].free;
    if (std::ranges::count(free, pure(candidate.number)) == 0) free.push_back(pure(candidate.number));
  }
}

std::vector<Index> Motions::sample_of(std::span<const Index> stations) const {
  constexpr Index kEnough = 300;
  constexpr Index kOfEachKind = 20;
  std::vector<Index> sample;
  std::array<Index, kAllAxes + 1> seen{};
  const Index stride = divide_up(size_of(stations), kEnough);
  for (const Index station : stations) {
    const Index count = seen[at_.layout.unknowns.stations[station].free]++;
    if (count < kOfEachKind || count % stride == 0) sample.push_back(station);
  }
  return sample;
}

Motions::Choice Motions::choose(Index part, std::vector<Motion> motions, std::span<const Index> stations,
                                double least) const {
  std::vector<std::pair<Unknown, Motion>> responses;
  for (const Index station : stations) {
    for (int axis = 0; axis < 3; ++axis) {
      if (at_.layout.unknowns.has({station, axis}))
        responses.emplace_back(Unknown{station, axis}, response(part, Unknown{station, axis}));
    }
  }
  Choice choice;
  while (true) {
    const std::pair<Unknown, Motion>* best = nullptr;
    for (double largest = least; const auto& own : responses) {
      const double size = largest_answer(own.second, motions);
      if (size > largest * (1 + 1e-9)) std::tie(largest, best) = std::pair(size, &own);  // ties go to the first
    }
    if (best == nullptr) break;
    choice.coordinates.push_back(best->first);
    choice.moving.push_back(eliminate(motions, best->second));
  }
  choice.idle = std::move(motions);
  return choice;
}

Motion Motions::response(Index part, Index station, const Vector3& gradient) const {
  const Unknowns::StationSlot& slot = at_.layout.unknowns.stations[station];
  if (slot.at == kNone) return {};
  const std::array<Vector3, 3> axes = at_.sketch->axes(station);
  Vector3 own{dot(axes[0], gradient), dot(axes[1], gradient), dot(axes[2], gradient)};
  if (slot.geocentric) own = at_.estimate.frame(station).to_geocentric(own);
  for (int axis = 0; axis < 3; ++axis) {
    if (!has_axis(slot.free, axis) || parts_.of(station, axis) != part) own[axis] = 0;
  }
  if (slot.geocentric) own = at_.estimate.frame(station).to_local(own);
  const Vector3 felt = own[0] * axes[0] + own[1] * axes[1] + own[2] * axes[2];

  const Body& body = bodies_[part];
  const Vector3 arm = arm_of(body, station);
  const Vector3 moment = (1 / body.radius) * cross(arm, felt);
  const double rise = dot(arm, body.vertical) * dot(felt, body.vertical);
  return {felt[0],           felt[1], felt[2], moment[0], moment[1], moment[2], (dot(arm, felt) - rise) / body.radius,
          rise / body.height};
}

Motion Motions::response(Index part, const Unknown& unknown) const {
  if (unknown.station == kNone) {
    Motion own{};
    const auto [number, change] = candidates_[unknown.parameter];
    if (number != kNone && parts_.of_parameter[unknown.parameter] == part) own[number] = change / bodies_[part].radius;
    return own;
  }
  Vector3 local{};
  local[unknown.axis] = 1;
  if (at_.layout.unknowns.stations[unknown.station].geocentric)
    local = at_.estimate.frame(unknown.station).to_local(local);
  const std::array<Vector3, 3> axes = at_.sketch->axes(unknown.station);
  return response(part, unknown.station, local[0] * axes[0] + local[1] * axes[1] + local[2] * axes[2]);
}

/// A direction counts by its difference from the first of its series, which the orientation cannot make up for.
Motion Motions::response(Index part, const Observation& observation) const {
  const auto whole = [&](const Observation& own, double& size) {
    Row row;
    size = std::max(size, at_.sketch->draw(own, row));
    Motion sum{};
    for (const auto& [station, gradient] : row.station_terms()) add_multiple(sum, 1, response(part, station, gradient));
    for (const auto& [parameter, derivative] : row.parameter_terms())
      add_multiple(sum, derivative, response(part, Unknown{.parameter = parameter}));
    return sum;
  };
  double size = 0;
  Motion sum = whole(observation, size);
  if (observation.series != kNone) {
    Observation first = observation;
    first.to = at_.layout.census.series[observation.series].first_target;
    add_multiple(sum, -1, whole(first, size));
  }
  Motion scaled{};
  add_multiple(scaled, 1 / size, sum);
  return scaled;
}

bool Motions::is_anchored(const Observation& observation) const {
  const Network& network = at_.job.network;
  bool anchored = observation.to == kNone;
  const auto look_at = [&](Index station) { anchored = anchored || fixed_[station]; };
  network.for_stations(observation, look_at);
  if (observation.series != kNone) look_at(at_.layout.census.series[observation.series].first_target);
  return anchored;
}

/// Each piece of the input finds the rows that add something to what was known before, and to its own earlier ones.
void Motions::apply_rows(bool anchored) {
  struct Piece {
    std::map<Index, std::vector<Motion>> free;
    std::vector<std::pair<Index, Motion>> conditions;
  };
  const auto look_at = [&](Piece& piece, Index index, const Observation& observation) {
    if (!at_.selection.takes_part(index) || is_anchored(observation) != anchored) return;
    const Index part = parts_.of(observation);
    if (part == kNone || !is_free(part)) return;
    std::vector<Motion>& free = piece.free.try_emplace(part, bodies_[part].free).first->second;
    if (free.empty()) return;
    const Motion own = response(part, observation);
    if (largest_answer(own, free) <= kUnnoticed) return;
    eliminate(free, own);
    if (free.empty()) free = {};
    piece.conditions.emplace_back(part, own);
  };
  for (const Piece& piece : survey_observations<Piece>(at_.job.network, look_at)) {
    for (const auto& [part, own] : piece.conditions) {
      if (largest_answer(own, bodies_[part].free) > kUnnoticed) eliminate(bodies_[part].free, own);
    }
  }
}

/// A contribution has no rows, only the energy mᵀEm that it gives a motion. And a buffer was linearized up to half a
/// metre from here, so it resists a rotation or a scale a little even where its observations do not.
void Motions::apply_contributions() {
  struct Energy {
    std::array<Motion, kCandidates> matrix{};
    std::array<Motion, kCandidates> of_diagonal{};  // the same of the diagonal alone, which measures a motion's size
    double trace = 0;
    double count = 0;
    bool is_horizontal = false;
  };
  std::map<Index, Energy> energies;
  for (const Contribution& contribution : at_.job.network.contributions) {
    std::vector<Index> owners;
    std::vector<Motion> moved;
    for (const Unknown& unknown : contribution.unknowns) {
      const Index part =
          unknown.station == kNone ? parts_.of_parameter[unknown.parameter] : parts_.of(unknown.station, unknown.axis);
      owners.push_back(part >= 0 && is_free(part) && at_.layout.unknowns.has(unknown) ? part : kNone);
      moved.push_back(owners.back() == kNone ? Motion{} : response(part, unknown));
    }
    std::vector<Motion> loads(moved.size());
    for (const auto& [row, column, value] : contribution.entries) {
      if (owners[row] == kNone || owners[row] != owners[column]) continue;
      add_multiple(loads[row], value, moved[column]);
      if (row != column) add_multiple(loads[column], value, moved[row]);
      if (row != column || contribution.unknowns[row].station == kNone) continue;
      Energy& energy = energies[owners[row]];
      energy.trace += std::abs(value);
      for (int candidate = 0; candidate < kCandidates; ++candidate)
        add_multiple(energy.of_diagonal[candidate], std::abs(value) * moved[row][candidate], moved[row]);
      energy.is_horizontal = energy.is_horizontal || contribution.unknowns[row].axis != kUp;
      ++energy.count;
    }
    for (std::size_t row = 0; row < moved.size(); ++row) {
      for (int candidate = 0; owners[row] != kNone && candidate < kCandidates; ++candidate) {
        add_multiple(energies[owners[row]].matrix[candidate], moved[row][candidate], loads[row]);
      }
    }
  }

  constexpr double kRounding = 1e-13;        // of a motion's size
  constexpr double kLeastEnergy = 1e-6;      // a standard error of a kilometre
  constexpr double kLinearizedWithin = 0.5;  // metres
  constexpr double kWeakestTie = 1e-5;       // of one station's stiffness: no slack may hide it
  for (const auto& [part, energy] : energies) {
    std::vector<Motion>& free = bodies_[part].free;
    const double inexact = std::min(square(kLinearizedWithin / bodies_[part].radius), kWeakestTie / (energy.count + 1));
    const int first_inexact = at_.job.network.ellipsoid && energy.is_horizontal ? 0 : kFirstRotation;
    const auto times = [](const std::array<Motion, kCandidates>& matrix, const Motion& motion) {
      Motion load{};
      for (int candidate = 0; candidate < kCandidates; ++candidate) load[candidate] = answer(matrix[candidate], motion);
      return load;
    };
    const auto load_of = [&](const Motion& motion) { return times(energy.matrix, motion); };
    const auto excess = [&](const Motion& motion) {
      const double share =
          std::inner_product(motion.begin() + first_inexact, motion.end(), motion.begin() + first_inexact, 0.0);
      const double size = std::abs(answer(times(energy.of_diagonal, motion), motion));
      return std::abs(answer(load_of(motion), motion)) /
             (kLeastEnergy + kRounding * size + inexact * std::min(size, energy.trace * share));
    };
    while (!free.empty()) {
      const Motion stiffest = *std::ranges::max_element(free, {}, excess);
      if (excess(stiffest) <= 1) break;
      eliminate(free, load_of(stiffest));
    }
  }
}

std::vector<Index> Motions::choose_holds(Index part, std::span<const Index> stations) const {
  constexpr double kLeastLever = 1e-5;  // metres at a hold, for a metre at the far end
  std::vector<Motion> motions = bodies_[part].free;
  std::vector<Index> held;
  if (choose(part, motions, sample_of(parts_.stations[part]), kLeastLever).moving.empty())
    return held;  // only parameters move
  // Shrinking together with the scale factors lessens vᵀPv a little. That pull must not strain the stations.
  if (largest_answer(pure(kScaleFactors), motions) > 1e-3) {
    for (Index parameter = 0; parameter < size_of(candidates_) && held.empty(); ++parameter) {
      if (candidates_[parameter].number == kScaleFactors && parts_.of_parameter[parameter] == part)
        held.push_back(at_.layout.unknowns.of_parameter(parameter));
    }
    eliminate(motions, pure(kScaleFactors));
  }
  for (const Unknown& coordinate : choose(part, motions, stations, kLeastLever).coordinates)
    held.push_back(at_.layout.unknowns.of(coordinate));
  return held;
}

Axes Motions::moved_axes(Index part, Index station) const {
  Axes axes = 0;
  for (int axis = 0; axis < 3; ++axis) {
    if (largest_answer(response(part, Unknown{station, axis}), bodies_[part].free) > kUnnoticed) axes |= axis_bit(axis);
  }
  return axes;
}

bool Motions::moves_parameter(Index parameter) const {
  const int number = candidates_[parameter].number;
  return number != kNone && largest_answer(pure(number), bodies_[parts_.of_parameter[parameter]].free) > 1e-3;
}

/// Few stations move alike under different candidates. Counting the idle combinations in gives each its simplest name.
std::string Motions::name(Index part) const {
  const std::vector<Index> sample = sample_of(parts_.stations[part]);
  std::vector<Motion> idle = choose(part, whole_part_candidates(), sample, kIdle).idle;
  const Choice free = choose(part, bodies_[part].free, sample, kIdle);
  idle.insert(idle.end(), free.idle.begin(), free.idle.end());
  std::vector<Motion> all = idle;
  all.insert(all.end(), free.moving.begin(), free.moving.end());
  const auto count_before = [&](int end) {
    return count_without(all, end, kScaleFactors) - count_without(idle, end, kScaleFactors);
  };

  std::vector<std::string> names;
  const auto add = [&](Index count, const char* name) {
    if (count > 0) names.push_back(count == 1 ? fmt::format("a {}", name) : fmt::format("{} {}s", count, name));
  };
  add(count_before(kFirstRotation), "shift");
  add(count_before(kFirstScale) - count_before(kFirstRotation), "rotation");
  add(size_of(free.moving) - count_before(kFirstScale), "scale");
  if (names.size() == 1) return names[0];
  return fmt::format("{} and {}", fmt::join(names.begin(), names.end() - 1, ", "), names.back());
}

}  // namespace struve
