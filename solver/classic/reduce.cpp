#include <fmt/core.h>

#include <Eigen/Core>

#include "solver/adjust/start.hpp"
#include "solver/classic/buffer.hpp"
#include "struve/errors.hpp"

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
void improve_estimate(const Job& job, Start& start) {
  constexpr Goal kNearEnough{.iteration_limit = 12, .rough_shift = 0.01};
  Solution solution(job, start.selection, start.census, std::move(start.estimate));
  LargeVector<double> diagonal(solution.layout->size());
  if (factorize(job, start.selection, solution, Curvature::none, diagonal).misclosures.gross > 0)
    repair_start(job, start.selection, solution.estimate, kGrossShare);
  solution.springs = junction_springs(job, solution.layout->unknowns, diagonal);
  iterate(job, start.selection, solution, factorize(job, start.selection, solution), kNearEnough);
  start.estimate = std::move(solution.estimate);
}

/// Throws UnsolvableError unless the junctions and fixed stations determine the inner ones.
void check_inner_rank(const Job& job, const Start& start) {
  Selection inner = start.selection;
  inner.roles = Roles::fixed_junctions;
  Solution solution(job, inner, start.census, start.estimate);
  solution.rank =
      judge_rank(job, inner, *solution.layout, solution.estimate, solution.factor.get(), Scrutiny::position);
  if (solution.rank.defect() == 0) return;
  for (Defect& defect : solution.rank.defects) defect.has_datum = false;
  throw UnsolvableError(describe_faults(job, *solution.layout, solution.rank).front() +
                        "; the junctions and fixed stations of a block must determine its inner ones");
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
  std::vector<Index> parameters(block.parameters.size(), kNone);
  for (Index parameter = 0; parameter < size_of(parameters); ++parameter) {
    if (block.parameters[parameter].outer > 0 || block.parameters[parameter].fixed) {
      parameters[parameter] = kept.parameter_names.insert(block.parameter_names[parameter]);
      kept.parameters.push_back(block.parameters[parameter]);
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

Buffer reduce_at_estimate(const Job& job, Start start, std::vector<double>* diagonal) {
  start.selection.roles = Roles::outer_junctions;
  Solution solution(job, start.selection, start.census, start.estimate);
  const Index inner = solution.layout->plan.inner_count();
  const Index outer = solution.layout->plan.outer_count();
  LargeVector<double> whole_diagonal(diagonal != nullptr ? inner + outer : 0);
  const Factored factored = factorize(job, start.selection, solution, Curvature::none, whole_diagonal);
  solution.factor.reset();
  if (raises_suspicion(factored.reduction.pivots)) check_inner_rank(job, start);
  if (diagonal != nullptr) diagonal->assign(whole_diagonal.begin() + inner, whole_diagonal.end());
  Buffer buffer{
      .identity = identity_of(job.network), .observations = start.selection.used_count(), .inner_unknowns = inner};
  const auto [stations, parameters] = describe_block(solution.at(job, start.selection), buffer);

  // With δ the corrections so far, the right-hand side r becomes r + Sδ, and the reduced lᵀPl gains δᵀ(2r + Sδ).
  const SquareMatrix& matrix = factored.reduction.outer;
  const std::span<const double> reduced = factored.reduction.right_side;
  Contribution& normals = buffer.network.contributions.emplace_back();
  normals.redundancy = solution.redundancy(job, start.selection);
  normals.weighted_squares = factored.misclosures.weighted_squares -
                             std::inner_product(reduced.begin(), reduced.begin() + inner, reduced.begin(), 0.0);
  std::vector<double> corrections;
  for (const std::vector<Unknown> all = solution.layout->unknowns.catalogue(job.network);
       const Unknown& unknown : std::span(all).subspan(inner)) {
    corrections.push_back(solution.estimate.correction(unknown));
    normals.unknowns.push_back(unknown.station == kNone ? Unknown{.parameter = parameters[unknown.parameter]}
                                                        : Unknown{stations[unknown.station], unknown.axis});
  }
  normals.entries.reserve(Count{outer} * (outer + 1) / 2);
  for (Index row = 0; row < outer; ++row) {
    for (Index column = 0; column <= row; ++column) normals.entries.push_back({row, column, matrix(row, column)});
    normals.right_side.push_back(std::inner_product(corrections.begin(), corrections.end(),
                                                    matrix.data() + Count{row} * outer, reduced[inner + row]));
    normals.weighted_squares += corrections[row] * (reduced[inner + row] + normals.right_side.back());
  }
  return buffer;
}

Buffer reduce_block(Network block, const AdjustOptions& options) {
  const Inputs inputs(std::move(block), options);
  const Job job = inputs.job();
  Start start = prepare_start(job, Roles::block);
  const std::vector<Index> unplaced = job.stations_where([&](Index station) {
    const Station& own = job.network.stations[station];
    return own.outer > 0 &&
           (start.selection.fate[station].unplaced || (start.census.observed(station) & ~own.known) != 0);
  });
  if (!unplaced.empty()) {
    throw InputError("junctions need approximate coordinates, the same in every block: " +
                     list_names(job.network.station_names, unplaced));
  }
  if (job.observation_count() > 0) improve_estimate(job, start);
  Buffer buffer = reduce_at_estimate(job, std::move(start));
  buffer.network.warnings = job.recorder.warnings;
  return buffer;
}

void Buffer::divide_by(double factor) {
  network.contributions.front().divide_by(factor);
  for (LocalNormals& block : local) {
    for (double& value : block) value /= factor;
  }
  variance *= factor;
  for (Buffer& part : parts) part.divide_by(factor);
}

/// The junctions are eliminated in turn, skipping those that the block does not determine.
double Buffer::own_variance() const {
  const Index size = size_of(normals().unknowns);
  Eigen::MatrixXd matrix = Eigen::MatrixXd::Zero(size, size);
  for (const auto& [row, column, value] : normals().entries) matrix(column, row) = matrix(row, column) = value;
  Eigen::VectorXd remaining = matrix.diagonal();
  const Eigen::ArrayXd original = remaining.array().max(1e-300);
  Eigen::VectorXd load = Eigen::Map<const Eigen::VectorXd>(normals().right_side.data(), size);
  Eigen::MatrixXd factor(size, size);
  double squares = normals().weighted_squares;
  Index rank = 0;
  for (Eigen::Index pivot = 0; rank < size && (remaining.array() / original).maxCoeff(&pivot) > 1e-9; ++rank) {
    const double root = std::sqrt(remaining[pivot]);
    const double reduced = load[pivot] / root;
    factor.col(rank) = (matrix.col(pivot) - factor.leftCols(rank) * factor.row(pivot).head(rank).transpose()) / root;
    remaining -= factor.col(rank).cwiseAbs2();
    load -= reduced * factor.col(rank);
    squares -= square(reduced);
  }
  return normals().redundancy > rank ? squares / static_cast<double>(normals().redundancy - rank) : NAN;
}

}  // namespace struve
