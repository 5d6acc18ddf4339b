#include "solver/adjust/assembly.hpp"

#include <numeric>

#include "solver/adjust/curvature.hpp"
#include "struve/errors.hpp"

namespace struve {
namespace {

/// Below so many sigmas no misclosure is gross, however short its line.
constexpr double kLeastGross = 30;

/// In the sketch a contribution counts as much as an observation for each of its unknowns.
double contribution_scale(const Linearization& at) {
  double trace = 0;
  double count = 0;
  for (const Contribution& contribution : at.job.network.contributions) {
    for (const auto& [row, column, value] : contribution.entries) trace += row == column ? std::abs(value) : 0;
    count += size_of(contribution.unknowns);
  }
  return at.sketch != nullptr && trace > 0 ? count / trace : 1;
}

}  // namespace

bool is_gross(const Estimate& estimate, const Observation& observation, double misclosure, double least_share) {
  // On a tie of a few metres that share is only the usual error of approximate coordinates, which a step mends.
  constexpr double kUsualOffset = 2;  // metres
  constexpr double kHopelessShare = 0.5;
  const Model& model = model_of(observation.kind);
  if (std::abs(misclosure) < kLeastGross * observation.sigma || model.linear) return false;
  const double share = std::abs(misclosure) / (model.dimension == Dimension::angle ? 1 : observation.value);
  if (share <= least_share || share > kHopelessShare) return share > kHopelessShare;
  const auto length_to = [&](Index station) {
    return norm(estimate.cartesian(station) - estimate.cartesian(observation.from));
  };
  const Index backsight = estimate.network().detail(observation).backsight;
  return share * std::min(length_to(observation.to), backsight == kNone ? HUGE_VAL : length_to(backsight)) >
         kUsualOffset;
}

Assembly::Assembly(const Linearization& at, std::span<const Term> springs, Curvature curvature, std::span<float> kept)
    : at_(at),
      springs_(springs),
      curvature_(curvature),
      kept_(kept),
      workspaces_(at),
      squares_(at.layout.plan.fronts.size()) {
  if (at.job.network.contributions.empty()) return;
  contribution_scale_ = contribution_scale(at);
  loads_.resize(at.layout.size());
  contributed_squares_ = contributed_squares(at, loads_);
}

void Assembly::add_to(FrontSum& sum) {
  Workspace& workspace = workspaces_.local();
  const Stopwatch stopwatch;
  double squares = 0;
  workspace.equations.for_fronts(sum.front(), sum.front() + 1, [&](const Equations& equations) {
    note(equations, workspace.seen);
    squares += equations.size() == 1 ? add_single(equations, workspace, sum) : add_group(equations, workspace, sum);
    if (curvature_ != Curvature::none) add_curvature(at_, equations, curvature_ == Curvature::damped, sum);
  });
  squares_[sum.front()] = squares;
  add_contributions_and_springs(sum);
  workspace.seconds += stopwatch.seconds();
}

double Assembly::seconds() {
  double sum = 0;
  workspaces_.for_each([&](const Workspace& own) { sum += own.seconds; });
  return sum / thread_count();
}

inline void Assembly::note(const Equations& equations, Misclosures& seen) const {
  for (Index row = 0; row < equations.size(); ++row) {
    const Equations::Member& member = equations[row];
    const Observation& observation = member.record->observation;
    if (!kept_.empty()) kept_[member.record->index] = static_cast<float>(member.load());
    if (std::abs(member.load()) > kLeastGross && is_gross(at_.estimate, observation, member.misclosure * member.sigma))
      ++seen.gross;
    double largest = 0;
    for (const Equations::Term& term : equations.terms(row))
      largest = std::max(largest, term.is_coordinate ? std::abs(term.value) : 0);
    seen.stiffest = std::max(seen.stiffest, largest);
    double value = std::abs(observation.value);
    if (observation.kind == Kind::equation) {
      for (const auto& [parameter, coefficient] :
           at_.job.network.equations[at_.job.network.detail(observation).equation]) {
        value += std::abs(coefficient * at_.estimate.parameters[parameter]);
      }
    }
    if (value > seen.largest_value * member.sigma) seen.largest_value = value / member.sigma;
    const Model& model = model_of(observation.kind);
    if (model.linear) continue;
    if (model.dimension == Dimension::angle) {
      seen.sharpest = std::max(seen.sharpest, largest * member.sigma);
    } else if (seen.sharpest * observation.value < 1 && observation.value > 0) {
      seen.sharpest = 1 / observation.value;
    }
  }
}

inline double Assembly::add_single(const Equations& equations, Workspace& workspace, FrontSum& sum) const {
  const std::span<const Equations::Term> terms = equations.terms(0);
  const double root_weight = equations[0].is_rejected ? std::sqrt(kRejectedWeight) : 1;
  if (workspace.coefficients.size() < terms.size()) workspace.coefficients.resize(terms.size());
  FrontSum::Coefficient* next = workspace.coefficients.data();
  for (const Equations::Term& term : terms) *next++ = {sum.map.row(term.at) + term.within, root_weight * term.value};
  sum.add_equation({workspace.coefficients.data(), next}, equations[0].load());
  // In the sketch every coordinate is judged against the whole row, so that the direction of north does not matter.
  for (std::size_t term = 0; at_.sketch != nullptr && term < terms.size(); ++term) {
    if (terms[term].is_coordinate)
      sum.diagonal[workspace.coefficients[term].row] += std::max(1 - square(terms[term].value), 0.0);
  }
  return square(equations[0].load());
}

/// A column of P A at a time, against the sparse columns of A.
double Assembly::add_group(const Equations& equations, Workspace& workspace, FrontSum& sum) {
  GroupColumns& columns = workspace.columns;
  std::vector<double>& weighted = workspace.weighted;
  columns.number(equations);
  const auto row_of = [&](Index column) { return sum.map.row(columns[column].at) + columns[column].within; };
  for (Index later = 0; later < columns.size(); ++later) {
    columns.weigh(equations, later, weighted);
    const Index row = row_of(later);
    for (Index member = 0; member < equations.size(); ++member)
      sum.right_side[row] += weighted[member] * equations[member].load();
    for (Index earlier = 0; earlier <= later; ++earlier) {
      double entry = 0;
      for (const auto& [member, value] : columns.entries(earlier)) entry += weighted[member] * value;
      sum.add(row, row_of(earlier), entry);
    }
  }
  double squares = 0;
  for (Index member = 0; member < equations.size(); ++member)
    squares += equations[member].load() * equations.weighted_load(member);
  return squares;
}

void Assembly::add_contributions_and_springs(FrontSum& sum) const {
  const EliminationPlan& plan = at_.layout.plan;
  const auto [first_node, end_node] = plan.own_nodes(sum.front());
  const Index first = plan.first_unknown[first_node];
  const Index end = plan.first_unknown[end_node];
  if (!loads_.empty()) {
    for (const auto& [row, column, value] : at_.layout.contributed[sum.front()])
      sum.add(row, column, contribution_scale_ * value);
    for (Index unknown = first; unknown < end; ++unknown) sum.right_side[unknown - first] += loads_[unknown];
  }
  for (auto spring = std::ranges::lower_bound(springs_, first, {}, &Term::unknown);
       spring != springs_.end() && spring->unknown < end; ++spring) {
    sum.add(spring->unknown - first, spring->unknown - first, spring->coefficient);
  }
}

Misclosures Assembly::misclosures() {
  Misclosures all{std::accumulate(squares_.begin(), squares_.end(), contributed_squares_)};
  if (!std::isfinite(all.weighted_squares)) throw UnsolvableError("the misclosures are too large to compute with");
  workspaces_.for_each([&](const Workspace& own) {
    all.gross += own.seen.gross;
    all.stiffest = std::max(all.stiffest, own.seen.stiffest);
    all.sharpest = std::max(all.sharpest, own.seen.sharpest);
    all.largest_value = std::max(all.largest_value, own.seen.largest_value);
  });
  return all;
}

/// With δ the corrections so far, lᵀPl has lost δᵀ(2b − Nδ).
double contributed_squares(const Linearization& at, std::span<double> loads) {
  double squares = 0;
  for (const Contribution& contribution : at.job.network.contributions) {
    const std::vector<double> own = at.estimate.loads_of(contribution);
    squares += contribution.weighted_squares;
    for (std::size_t index = 0; index < own.size(); ++index) {
      squares -= at.estimate.correction(contribution.unknowns[index]) * (contribution.right_side[index] + own[index]);
      const Index unknown = at.layout.unknowns.of(contribution.unknowns[index]);
      if (unknown != kNone && !loads.empty()) loads[unknown] += own[index];
    }
  }
  return squares;
}

double weighted_squares(const Linearization& at) {
  const std::vector<double> sums = sweep(at, 0.0, [](double& sum, const Equations& equations) {
    for (Index row = 0; row < equations.size(); ++row) sum += equations[row].load() * equations.weighted_load(row);
  });
  return std::accumulate(sums.begin(), sums.end(), contributed_squares(at));
}

SquareMatrix energies(const Linearization& at, std::span<const double> vectors) {
  const Count size = at.layout.size();
  const auto count = static_cast<Index>(std::ssize(vectors) / std::max<Count>(size, 1));
  struct Sums {
    SquareMatrix products;
    std::vector<double> changes;
  };
  const auto add = [&](Sums& sums, const Equations& equations) {
    const Count rows = equations.size();
    sums.changes.resize(count * rows);
    for (Index vector = 0; vector < count; ++vector) {
      for (Index row = 0; row < rows; ++row)
        sums.changes[vector * rows + row] = equations.times(row, &vectors[vector * size]);
      for (Index row = 0; row < rows; ++row) {
        const std::span<const double> weights = equations.weights(row);
        const double weighted = std::inner_product(weights.begin(), weights.end(), &sums.changes[vector * rows], 0.0);
        for (Index other = 0; other <= vector; ++other)
          sums.products(vector, other) += weighted * sums.changes[other * rows + row];
      }
    }
  };
  const std::vector<Sums> chunks = sweep(at, Sums{SquareMatrix(count)}, add);
  const double scale = contribution_scale(at);
  SquareMatrix total(count);
  for (Index first = 0; first < count; ++first) {
    for (Index second = 0; second <= first; ++second) {
      for (const Sums& sums : chunks) total(first, second) += sums.products(first, second);
      for (const Contribution& contribution : at.job.network.contributions) {
        const auto value_of = [&](Index vector, Index member) {
          const Index unknown = at.layout.unknowns.of(contribution.unknowns[member]);
          return unknown == kNone ? 0 : vectors[vector * size + unknown];
        };
        for (const auto& [row, column, value] : contribution.entries) {
          const double mirrored = row == column ? 0 : value_of(first, column) * value_of(second, row);
          total(first, second) += scale * value * (value_of(first, row) * value_of(second, column) + mirrored);
        }
      }
      total(second, first) = total(first, second);
    }
  }
  return total;
}

}  // namespace struve
