#include <fmt/core.h>

#include <Eigen/Core>
#include <Eigen/LU>

#include "solver/classic/level.hpp"
#include "struve/errors.hpp"
#include "support/resources.hpp"

namespace struve {
namespace {

/// Weak beside the junctions' observations, but far above the rounding of N.
std::vector<Term> junction_springs(const Job& job, const Unknowns& unknowns, std::span<const double> diagonal) {
  constexpr double kSpringSigma = 0.1;  // metres
  std::vector<Term> springs;
  for (Index station = 0; station < job.station_count(); ++station) {
    for (int axis = 0; axis < 3 && job.network.stations[station].outer > 0; ++axis) {
      const Index unknown = unknowns.of_station(station, axis);
      if (unknown != kNone) springs.push_back({unknown, 1 / square(kSpringSigma) + 1e-6 * diagonal[unknown]});
    }
  }
  for (Index parameter = 0; parameter < size_of(job.network.parameters); ++parameter) {
    const Index unknown = unknowns.of_parameter(parameter);
    if (unknown != kNone && job.network.parameters[parameter].outer > 0)
      springs.push_back({unknown, 1e-2 * diagonal[unknown] / job.observation_count()});
  }
  std::ranges::sort(springs, {}, &Term::unknown);
  return springs;
}

/// Iterates with the junctions on springs, since the block alone need not determine them.
void improve_estimate(const Job& job, Start& start, int steps) {
  constexpr double kNearEnough = 0.01;  // metres
  demand_room_for_junctions(job, start);
  Solution solution(job, start.selection, start.census, start.estimate);
  LargeVector<double> diagonal(solution.layout->size());
  if (factorize(job, start.selection, solution, Curvature::none, diagonal).misclosures.gross > 0)
    repair_start(job, start.selection, solution.estimate, kGrossShare);
  solution.springs = junction_springs(job, solution.layout->unknowns, diagonal);
  Factored first = factorize(job, start.selection, solution);
  if (raises_suspicion(first.reduction.pivots)) {  // a loose station would run away; the reduction will judge it
    start.estimate = std::move(solution.estimate);
    return;
  }
  iterate(job, start.selection, solution, std::move(first), {.iteration_limit = steps, .rough_shift = kNearEnough});
  start.estimate = std::move(solution.estimate);
}

/// Copies the outer and fixed stations and parameters, and returns their new numbers.
std::pair<std::vector<Index>, std::vector<Index>> describe_block(const Linearization& at, Buffer& buffer) {
  const Network& block = at.job.network;
  block.station_names.restore();
  Network& kept = buffer.network;
  kept.ellipsoid = block.ellipsoid;
  kept.axes = block.axes;
  kept.sense = block.sense;
  kept.angle_unit = block.angle_unit;
  kept.wishes = block.wishes;
  kept.reference = block.reference;
  std::vector<Index> stations(block.stations.size(), kNone);
  std::vector<Index> listed;
  for (Index station = 0; station < size_of(stations); ++station) {
    const Station& own = block.stations[station];
    const Unknowns::StationSlot& slot = at.layout.unknowns.stations[station];
    if (own.outer > 0 || (own.fixed != 0 && slot.free == 0)) {
      stations[station] = kept.station_names.insert(block.station_names[station]);
      kept.stations.push_back(own);
      if (!block.geoid.empty()) kept.geoid.push_back(block.geoid[station]);
      listed.push_back(station);
    } else if (slot.observed != 0 || at.selection.fate[station].cancelled) {
      buffer.inner_stations.insert(block.station_names[station]);
    }
  }
  const LocalBlocks local(at);
  for (const Index station : listed) buffer.local.push_back(local.of(station));
  buffer.station_sharers.resize(listed.size(), 1);
  std::vector<Index> parameters(block.parameters.size(), kNone);
  for (Index parameter = 0; parameter < size_of(parameters); ++parameter) {
    if (block.parameters[parameter].outer > 0 || block.parameters[parameter].fixed) {
      parameters[parameter] = kept.parameter_names.insert(block.parameter_names[parameter]);
      kept.parameters.push_back(block.parameters[parameter]);
      buffer.parameter_sharers.push_back(1);
    } else if (at.layout.unknowns.parameters[parameter] != kNone) {
      buffer.inner_parameters.insert(block.parameter_names[parameter]);
    }
  }
  for (const auto& [from, to] : block.pairs) {
    if (stations[from] != kNone && stations[to] != kNone) kept.pairs.emplace_back(stations[from], stations[to]);
  }
  return {stations, parameters};
}

}  // namespace

std::string identity_of(const Network& block) {
  std::vector<std::string> checksums;
  for (const Source& source : block.sources) checksums.push_back(source.checksum);
  std::ranges::sort(checksums);
  return std::accumulate(checksums.begin(), checksums.end(), std::string());
}

void demand_room_for_junctions(const Job& job, const Start& start) {
  if (!job.options.factor.memory) return;
  Selection selection = start.selection;
  selection.roles = Roles::outer_junctions;
  const Forecast forecast = Layout(job, selection, start.census, start.estimate, false).forecast;
  if (forecast.memory > forecast.budget)
    demand_room(forecast.memory - resident_bytes(), job.options.factor, "work on this block with its junctions");
}

bool settle_inner_rank(const Job& job, Start& start) {
  for (bool changed = false;; changed = true) {
    Selection inner = start.selection;
    inner.roles = Roles::fixed_junctions;
    Solution solution(job, inner, start.census, start.estimate);
    const auto judge = [&](Scrutiny scrutiny) {
      return judge_rank(job, inner, *solution.layout, solution.estimate, solution.factor.get(), scrutiny);
    };
    const LargeVector<Axes> lone = lone_undetermined(job, inner, *solution.layout, judge(Scrutiny::structure));
    if (cancel_observations(job, start.selection, lone) > 0) {
      for (Index station = 0; station < job.station_count(); ++station) {
        if (lone[station] != 0) start.selection.fate[station].cancelled = true;
      }
      start.census = cancel_underobserved(job, start.selection);
      continue;
    }
    Rank rank = judge(Scrutiny::position);
    if (rank.defect() == 0) return changed;
    for (Defect& defect : rank.defects) defect.has_datum = false;
    throw UnsolvableError(describe_faults(job, *solution.layout, rank).front() +
                          "; the junctions and fixed stations of a block must determine its inner ones");
  }
}

Buffer reduce_at_estimate(const Job& job, Start start, std::vector<double>* diagonal) {
  start.selection.roles = Roles::outer_junctions;
  std::optional<Solution> solution;
  LargeVector<double> whole_diagonal;
  const auto eliminate = [&] {
    solution.emplace(job, start.selection, start.census, start.estimate);
    whole_diagonal.resize(diagonal != nullptr ? solution->layout->size() : 0);
    Factored done = factorize(job, start.selection, *solution, Curvature::none, whole_diagonal);
    solution->factor.reset();
    return done;
  };
  Factored factored = eliminate();
  if (raises_suspicion(factored.reduction.pivots) && settle_inner_rank(job, start)) {
    factored = {};
    factored = eliminate();
  }
  const Index inner = solution->layout->plan.inner_count();
  if (diagonal != nullptr) diagonal->assign(whole_diagonal.begin() + inner, whole_diagonal.end());

  Buffer buffer{.blocks = {identity_of(job.network)},
                .matrix = Triangle(std::exchange(factored.reduction.outer, {})),
                .observations = start.selection.used_count(),
                .inner_unknowns = inner,
                .redundancy = solution->redundancy(job, start.selection)};
  const auto [stations, parameters] = describe_block(solution->at(job, start.selection), buffer);
  std::vector<double> corrections;
  for (const std::vector<Unknown> all = solution->layout->unknowns.catalogue(job.network);
       const Unknown& unknown : std::span(all).subspan(inner)) {
    corrections.push_back(solution->estimate.correction(unknown));
    buffer.unknowns.push_back(unknown.station == kNone ? Unknown{.parameter = parameters[unknown.parameter]}
                                                       : Unknown{stations[unknown.station], unknown.axis});
  }
  // With δ the corrections so far, the right-hand side r becomes r + Sδ, and the reduced lᵀPl gains δᵀ(2r + Sδ).
  const std::span<const double> reduced = factored.reduction.right_side;
  buffer.weighted_squares = factored.misclosures.weighted_squares -
                            std::inner_product(reduced.begin(), reduced.begin() + inner, reduced.begin(), 0.0);
  buffer.right_side = buffer.matrix.times(corrections);
  for (Index row = 0; row < size_of(corrections); ++row) {
    buffer.right_side[row] += reduced[inner + row];
    buffer.weighted_squares += corrections[row] * (reduced[inner + row] + buffer.right_side[row]);
  }
  return buffer;
}

Buffer reduce_block(const Job& job, Start start, int steps) {
  const std::vector<Index> unplaced = job.stations_where([&](Index station) {
    const Station& own = job.network.stations[station];
    return own.outer > 0 &&
           (start.selection.fate[station].unplaced || (start.census.observed(station) & ~own.known) != 0);
  });
  if (!unplaced.empty()) {
    throw InputError("junctions need approximate coordinates, the same in every block: " +
                     list_names(job.network.station_names, unplaced));
  }
  if (job.observation_count() > 0 && steps > 0) improve_estimate(job, start, steps);
  return reduce_at_estimate(job, std::move(start));
}

Buffer reduce_block(Network block, const AdjustOptions& options) {
  const Inputs inputs(std::move(block), options);
  const Job job = inputs.job();
  job.warn_of("marked as datum but inner, so the join will leave that out; mark them keep-outer",
              job.stations_where([&](Index station) {
                const Station& own = job.network.stations[station];
                return (own.datum & ~own.fixed) != 0 && own.outer == 0;
              }));
  constexpr int kMostSteps = 12;
  Buffer buffer = reduce_block(job, prepare_start(job, Roles::block), kMostSteps);
  buffer.network.warnings = job.recorder.warnings;
  return buffer;
}

std::string Buffer::identity() const { return std::accumulate(blocks.begin(), blocks.end(), std::string()); }

Contribution Buffer::normals() const {
  Contribution own{unknowns, {}, right_side, weighted_squares, redundancy};
  own.entries.reserve(Count{matrix.size()} * (matrix.size() + 1) / 2);
  std::vector<double> buffer;
  for (Index row = 0; row < matrix.size(); ++row) {
    for (Index column = 0; const double value : matrix.row(row, buffer)) own.entries.push_back({row, column++, value});
  }
  return own;
}

void Buffer::divide_by(double factor) {
  matrix.divide_by(factor);
  for (double& value : right_side) value /= factor;
  weighted_squares /= factor;
  for (LocalNormals& block : local) {
    for (double& value : block) value /= factor;
  }
  variance *= factor;
}

JunctionValues solve_datum(const Buffer& last, const std::vector<NamedUnknown>& holds) {
  const Index size = size_of(last.unknowns);
  const auto place_of = [&](const NamedUnknown& unknown) {
    return static_cast<Index>(std::ranges::find(last.unknowns, unknown.in(last.network)) - last.unknowns.begin());
  };
  JunctionValues values = JunctionValues::for_buffer(last);
  values.corrections.resize(size);
  values.vpv = last.weighted_squares;
  values.redundancy = last.redundancy;
  values.defect = size_of(holds);
  std::vector<Index> held;
  std::vector<Index> multipliers;
  for (const NamedUnknown& hold : holds) {
    multipliers.push_back(place_of({multiplier_name(size_of(held))}));
    if (held.emplace_back(place_of(hold)) == size)
      throw UnsolvableError(fmt::format("{} was to hold the free network, but no block determines it", hold.id));
    values.motions.emplace_back(size)[held.back()] = 1;
  }
  SquareMatrix cofactors(size);
  if (size > size_of(holds)) {
    using ByRows = Eigen::Map<Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>>;
    constexpr double kLeastPivot = 1e-13;  // of the largest: M is like a normal matrix
    std::vector<Index> in_order(size);
    std::iota(in_order.begin(), in_order.end(), 0);
    SquareMatrix lower = last.matrix.permuted(in_order);
    const Eigen::MatrixXd whole = ByRows(lower.data(), size, size).selfadjointView<Eigen::Lower>();
    Eigen::FullPivLU<Eigen::MatrixXd> conditions;
    if (size == 2 * size_of(holds)) conditions.setThreshold(kLeastPivot).compute(whole(multipliers, held));
    if (size != 2 * size_of(holds) || !conditions.isInvertible()) {
      throw UnsolvableError(fmt::format(
          "the datum stations cannot fill a defect of {}: mark more stations as datum, or use --free", holds.size()));
    }
    const Eigen::MatrixXd inverse = conditions.inverse();
    const Eigen::VectorXd loads = Eigen::Map<const Eigen::VectorXd>(last.right_side.data(), size)(multipliers);
    Eigen::Map<Eigen::VectorXd>(values.corrections.data(), size)(held) = (inverse * loads).eval();
    ByRows result(cofactors.data(), size, size);
    const Eigen::MatrixXd spread = -whole(multipliers, multipliers);
    result(held, held) = (inverse * spread * inverse.transpose()).eval();
    result(held, multipliers) = inverse;
    result(multipliers, held) = inverse.transpose();
  }
  values.cofactors = Triangle(cofactors);
  return values;
}

/// The junctions are eliminated in turn, skipping those that the block does not determine.
double Buffer::own_variance() const {
  const Index size = matrix.size();
  Eigen::MatrixXd whole(size, size);
  std::vector<double> buffer;
  for (Index row = 0; row < size; ++row) {
    for (Index column = 0; const double value : matrix.row(row, buffer)) {
      whole(column, row) = whole(row, column) = value;
      ++column;
    }
  }
  Eigen::VectorXd remaining = whole.diagonal();
  const Eigen::ArrayXd original = remaining.array().max(1e-300);
  Eigen::VectorXd load = Eigen::Map<const Eigen::VectorXd>(right_side.data(), size);
  Eigen::MatrixXd factor(size, size);
  double squares = weighted_squares;
  Index rank = 0;
  for (Eigen::Index pivot = 0; rank < size && (remaining.array() / original).maxCoeff(&pivot) > 1e-9; ++rank) {
    const double root = std::sqrt(remaining[pivot]);
    const double reduced = load[pivot] / root;
    factor.col(rank) = (whole.col(pivot) - factor.leftCols(rank) * factor.row(pivot).head(rank).transpose()) / root;
    remaining -= factor.col(rank).cwiseAbs2();
    load -= reduced * factor.col(rank);
    squares -= square(reduced);
  }
  return redundancy > rank ? squares / static_cast<double>(redundancy - rank) : NAN;
}

}  // namespace struve
