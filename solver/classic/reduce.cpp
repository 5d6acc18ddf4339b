#include <fmt/core.h>

#include <Eigen/Core>

#include "solver/adjust/start.hpp"
#include "solver/adjust/undetermined.hpp"
#include "solver/classic/buffer.hpp"
#include "struve/errors.hpp"

namespace struve {
namespace {

/// Iterates with the junctions on weak springs, since the block alone need not determine them.
void improve_estimate(Problem& problem) {
  constexpr double kSpringSigma = 0.1;  // metres
  constexpr int kMostSteps = 12;
  System system(problem, false);
  system.assemble();
  if (repair_start(problem, system.misclosures)) system.assemble();
  const LargeVector<double> diagonal = system.normals->matrix.diagonal();
  for (Index station = 0; station < problem.station_count(); ++station) {
    for (int axis = 0; axis < 3 && problem.network.stations[station].outer > 0; ++axis) {
      const Index unknown = system.unknowns.of_station(station, axis);
      if (unknown != kNone) system.damping.push_back({unknown, 1 / square(kSpringSigma) + 1e-6 * diagonal[unknown]});
    }
  }
  for (Index parameter = 0; parameter < size_of(problem.network.parameters); ++parameter) {
    const Index unknown = system.unknowns.of_parameter(parameter);
    if (unknown != kNone && problem.network.parameters[parameter].outer > 0)
      system.damping.push_back({unknown, 1e-2 * diagonal[unknown] / problem.observation_count()});
  }
  double largest = INFINITY;
  for (int step = 0; step < kMostSteps && largest > 0.01; ++step) {
    system.assemble();
    system.factorize();
    system.factor->backward(system.normals->right_side);
    system.advance(system.normals->right_side, 1);
    largest = 0;
    for (Index station = 0; station < problem.station_count(); ++station)
      largest = std::max(largest, norm(system.unknowns.shift_of(station, system.normals->right_side)));
  }
}

/// Copies the outer and fixed stations and parameters, and returns their new numbers.
std::pair<std::vector<Index>, std::vector<Index>> describe_block(const System& system, Buffer& buffer) {
  const Network& block = system.problem.network;
  Network& kept = buffer.network;
  kept.ellipsoid = block.ellipsoid;
  kept.axes = block.axes;
  kept.sense = block.sense;
  kept.angle_unit = block.angle_unit;
  kept.wishes = block.wishes;
  std::vector<Index> stations(block.stations.size(), kNone);
  std::vector<Index> listed;
  for (Index station = 0; station < size_of(stations); ++station) {
    const Station& own = block.stations[station];
    const Unknowns::StationSlot& slot = system.unknowns.stations[station];
    if (own.outer > 0 || (own.fixed != 0 && slot.free == 0)) {
      stations[station] = kept.station_names.insert(block.station_names[station]);
      kept.stations.push_back(own);
      if (!block.geoid.empty()) kept.geoid.push_back(block.geoid[station]);
      listed.push_back(station);
    } else if (slot.observed != 0 || system.problem.fate[station].cancelled) {
      buffer.inner_stations.insert(block.station_names[station]);
    }
  }
  buffer.local = local_normals(system, listed);
  std::vector<Index> parameters(block.parameters.size(), kNone);
  for (Index parameter = 0; parameter < size_of(parameters); ++parameter) {
    if (block.parameters[parameter].outer > 0 || block.parameters[parameter].fixed) {
      parameters[parameter] = kept.parameter_names.insert(block.parameter_names[parameter]);
      kept.parameters.push_back(block.parameters[parameter]);
    } else if (system.unknowns.parameters[parameter] != kNone) {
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

Buffer reduce_at_estimate(Problem& problem, std::vector<double>* diagonal) {
  System system(problem, true);
  system.assemble();
  const Index inner = system.plan.inner_count();
  const Index outer = system.plan.outer_count();
  if (diagonal != nullptr)
    std::ranges::copy(system.normals->matrix.diagonal().slice(inner, inner + outer), std::back_inserter(*diagonal));
  Buffer buffer{.identity = identity_of(problem.network),
                .observations = std::ranges::count(problem.status, ObservationStatus::used),
                .inner_unknowns = inner};
  const auto [stations, parameters] = describe_block(system, buffer);
  const SquareMatrix matrix = system.factorize().outer;
  if (!system.undetermined.empty()) {
    throw UnsolvableError(describe_weakness(system, {}) +
                          "; the junctions and fixed stations of a block must determine its inner ones");
  }
  system.factor.reset();

  // With δ the corrections so far, the right-hand side r becomes r + Sδ, and the reduced lᵀPl gains δᵀ(2r + Sδ).
  const std::span<const double> reduced = system.normals->right_side;
  Contribution& normals = buffer.network.contributions.emplace_back();
  normals.redundancy = system.surplus();
  normals.weighted_squares = system.normals->weighted_squares -
                             std::inner_product(reduced.begin(), reduced.begin() + inner, reduced.begin(), 0.0);
  std::vector<double> corrections;
  for (const std::vector<Unknown> all = system.unknowns.catalogue(problem.network);
       const Unknown& unknown : std::span(all).subspan(inner)) {
    corrections.push_back(problem.estimate.correction(unknown));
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
  Problem problem(std::move(block), options);
  problem.in_block = true;
  const LargeVector<Axes> observed = problem.observed_axes();
  const std::vector<Index> unplaced = problem.stations_where([&](Index station) {
    return problem.network.stations[station].outer > 0 && (observed[station] & ~problem.estimate.known[station]) != 0;
  });
  if (!unplaced.empty())
    throw InputError("junctions need approximate coordinates, the same in every block: " +
                     list_names(problem.network.station_names, unplaced));
  prepare_start(problem);
  if (problem.observation_count() > 0) improve_estimate(problem);
  Buffer buffer = reduce_at_estimate(problem);
  buffer.network.warnings = problem.recorder.warnings;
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
