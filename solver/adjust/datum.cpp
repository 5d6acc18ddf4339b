#include "solver/adjust/datum.hpp"

#include <fmt/core.h>

#include <numeric>

#include "solver/adjust/assembly.hpp"
#include "solver/linear/dense.hpp"
#include "struve/errors.hpp"

namespace struve {

void Datum::Group::add(const Group& other) {
  held.insert(held.end(), other.held.begin(), other.held.end());
  coordinates.insert(coordinates.end(), other.coordinates.begin(), other.coordinates.end());
}

Datum::Datum(const Job& job, const Layout& layout, const Rank& rank) : size_(layout.size()) {
  std::map<Index, Group> by_cluster;
  Index defect_size = 0;
  for (const Defect& defect : rank.defects) {
    std::vector<Coordinate> coordinates;
    for (const Index station : defect.stations) {
      const unsigned axes =
          datum_axes(job, station) & defect.axes & layout.unknowns.stations[station].free & ~rank.undetermined[station];
      for (int axis = 0; axis < 3; ++axis) {
        if (has_axis(axes, axis)) coordinates.push_back({station, axis, layout.unknowns.of_station(station, axis)});
      }
    }
    if (coordinates.empty()) continue;
    by_cluster[defect.cluster].add({defect.held, coordinates});
    defect_size += size_of(defect.held);
  }
  if (by_cluster.empty()) return;

  const std::vector<Term> holds = rank.holds();
  std::ranges::copy_if(rank.shared_parameters, std::back_inserter(shared_),
                       [&](Index unknown) { return !std::ranges::binary_search(holds, unknown, {}, &Term::unknown); });
  const bool as_one = by_cluster.size() == 1 || size_of(shared_) >= defect_size;  // whichever takes fewer columns
  if (as_one) shared_.clear();
  std::vector<Index> numbers(by_cluster.rbegin()->first + 1, kNone);
  for (const auto& [cluster, group] : by_cluster) {
    if (!as_one || groups_.empty()) groups_.emplace_back();
    groups_.back().add(group);
    numbers[cluster] = size_of(groups_) - 1;
    columns_ = std::max(columns_, size_of(groups_.back().held));
  }
  for (Index unknown = 0; !as_one && unknown < size_; ++unknown) {
    const Index cluster = rank.cluster_of[unknown];
    group_of_.push_back(cluster == kNone || cluster >= size_of(numbers) ? kNone : numbers[cluster]);
  }
  job.make_room(Count{16} * size_ * (columns_ + size_of(shared_)), "carry this free network into its datum");
}

void Datum::find_null_vectors(const Network& network, Factor& factor) {
  if (!is_free()) return;
  null_vectors_ = {};
  null_vectors_.resize(cell(0, columns_));
  for (const Group& group : groups_) {
    for (Index column = 0; column < size_of(group.held); ++column)
      null_vectors_[cell(group.held[column], column)] = kHold;
  }
  factor.solve(null_vectors_);
  invert_overlaps(network);
}

/// G ← G − N⁻¹AᵀP(AG). The holds make up for what that leaves on them.
void Datum::refine_null_vectors(const Linearization& at, Factor& factor) {
  if (!is_free() || !at.job.network.contributions.empty()) return;
  LargeVector<double> strain(null_vectors_.size());
  std::vector<double> changes;
  Equations(at).for_fronts(0, at.layout.plan.root() + 1, [&](const Equations& equations) {
    changes.resize(equations.size());
    for (Index column = 0; column < columns_; ++column) {
      for (Index row = 0; row < equations.size(); ++row)
        changes[row] = equations.times(row, &null_vectors_[cell(0, column)]);
      for (Index row = 0; row < equations.size(); ++row) {
        const double weighted = std::inner_product(changes.begin(), changes.end(), equations.weights(row).begin(), 0.0);
        for (const Equations::Term& term : equations.terms(row))
          strain[cell(at.layout.plan.first_unknown[term.at] + term.within, column)] += weighted * term.value;
      }
    }
  });
  factor.solve(strain);
  std::ranges::transform(null_vectors_, strain, null_vectors_.begin(), std::minus());
  invert_overlaps(at.job.network);
}

void Datum::invert_overlaps(const Network& network) {
  for (Group& group : groups_) {
    group.inverse = SquareMatrix(size_of(group.held));
    for (const Coordinate& coordinate : group.coordinates) {
      for (Index row = 0; row < group.inverse.size(); ++row) {
        for (Index column = 0; column < group.inverse.size(); ++column) {
          group.inverse(row, column) +=
              null_vectors_[cell(coordinate.unknown, row)] * null_vectors_[cell(coordinate.unknown, column)];
        }
      }
    }
    if (group.coordinates.size() < group.held.size() || !invert_in_place(group.inverse)) {
      throw UnsolvableError(fmt::format(
          "the datum stations around {} cannot fill a defect of {}: mark more stations as datum, or use --free",
          network.station_names[group.coordinates[0].station], group.held.size()));
    }
  }
}

void Datum::add_fitted_motion(double* target, double factor, const std::function<double(const Coordinate&)>& x) const {
  std::vector<std::vector<double>> coefficients;
  for (const Group& group : groups_) {
    const Index size = group.inverse.size();
    std::vector<double> projections(size);
    for (const Coordinate& coordinate : group.coordinates) {
      const double own = x(coordinate);
      for (Index column = 0; column < size; ++column)
        projections[column] += null_vectors_[cell(coordinate.unknown, column)] * own;
    }
    std::vector<double>& own = coefficients.emplace_back(size);
    for (Index row = 0; row < size; ++row) {
      own[row] =
          std::inner_product(projections.begin(), projections.end(), group.inverse.data() + Count{row} * size, 0.0);
    }
  }
  parallel_for(size_, [&](Index unknown) {
    if (group_of(unknown) == kNone) return;
    const std::vector<double>& own = coefficients[group_of(unknown)];
    for (Index column = 0; column < size_of(own); ++column)
      target[unknown] += factor * own[column] * null_vectors_[cell(unknown, column)];
  });
}

void Datum::constrain(const Estimate& estimate, std::span<double> step) const {
  if (!is_free()) return;
  add_fitted_motion(step.data(), -1, [&](const Coordinate& own) {
    return step[own.unknown] + estimate.correction({own.station, own.axis});
  });
}

/// K is Cholesky's factor of Q on the columns of those parameters.
void Datum::split_off_shared_parameters(Factor& factor) {
  ties_ = {};
  ties_.resize(cell(0, size_of(shared_)));
  for (Index column = 0; column < size_of(shared_); ++column) ties_[cell(shared_[column], column)] = 1;
  factor.solve(ties_);
  for (Index column = 0; column < size_of(shared_); ++column) {
    const std::span<double> own = ties_.slice(cell(0, column), cell(0, column + 1));
    for (Index earlier = 0; earlier < column; ++earlier) {
      const double share = ties_[cell(shared_[column], earlier)];
      for (Index unknown = 0; unknown < size_; ++unknown) own[unknown] -= share * ties_[cell(unknown, earlier)];
    }
    const double scale = own[shared_[column]] > 0 ? 1 / std::sqrt(own[shared_[column]]) : 0;
    for (double& value : own) value *= scale;
  }
  moved_ties_ = ties_;
  for (Index column = 0; column < size_of(shared_); ++column) {
    add_fitted_motion(&moved_ties_[cell(0, column)], -1,
                      [&](const Coordinate& own) { return ties_[cell(own.unknown, column)]; });
  }
}

void Datum::prepare_cofactors(Factor& factor) {
  if (!is_free()) return;
  if (!shared_.empty()) split_off_shared_parameters(factor);
  partners_ = {};
  partners_.resize(null_vectors_.size());
  for (const Group& group : groups_) {
    for (const Coordinate& coordinate : group.coordinates) {
      for (Index row = 0; row < group.inverse.size(); ++row) {
        for (Index column = 0; column < group.inverse.size(); ++column) {
          partners_[cell(coordinate.unknown, column)] +=
              null_vectors_[cell(coordinate.unknown, row)] * group.inverse(row, column);
        }
      }
    }
  }
  std::vector<double> tied;  // KᵀB
  for (Index column = 0; column < columns_; ++column) {
    for (Index tie = 0; tie < size_of(shared_); ++tie) {
      tied.push_back(
          std::inner_product(&ties_[cell(0, tie)], &ties_[cell(0, tie)] + size_, &partners_[cell(0, column)], 0.0));
    }
  }
  factor.solve(partners_);
  for (Index column = 0; column < columns_; ++column) {
    double* own = &partners_[cell(0, column)];
    for (Index tie = 0; tie < size_of(shared_); ++tie) {
      for (Index unknown = 0; unknown < size_; ++unknown)
        own[unknown] -= ties_[cell(unknown, tie)] * tied[column * shared_.size() + tie];
    }
    add_fitted_motion(own, -0.5, [&](const Coordinate& coordinate) { return own[coordinate.unknown]; });
  }
}

double Datum::correction(Index first, Index second) const {
  double sum = 0;
  for (Index tie = 0; tie < size_of(shared_); ++tie) {
    sum += ties_[cell(first, tie)] * ties_[cell(second, tie)] -
           moved_ties_[cell(first, tie)] * moved_ties_[cell(second, tie)];
  }
  if (group_of(first) == kNone || group_of(first) != group_of(second)) return sum;
  for (Index column = 0; column < size_of(groups_[group_of(first)].held); ++column) {
    sum += null_vectors_[cell(first, column)] * partners_[cell(second, column)] +
           partners_[cell(first, column)] * null_vectors_[cell(second, column)];
  }
  return sum;
}

void Datum::transform(const FunctionGroup& functions, SquareMatrix& cofactors) const {
  for (Index row = 0; is_free() && row < cofactors.size(); ++row) {
    for (Index column = 0; column < cofactors.size(); ++column) {
      for (const Term& first : functions[row]) {
        for (const Term& second : functions[column]) {
          cofactors(row, column) -= first.coefficient * second.coefficient * correction(first.unknown, second.unknown);
        }
      }
    }
  }
}

}  // namespace struve
