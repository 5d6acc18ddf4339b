#include "solver/adjust/equations.hpp"

#include "solver/network/covariance.hpp"
#include "struve/errors.hpp"

namespace struve {

void Equations::load(Index first, Index end, const double* inverse) {
  first_ = first;
  inverse_ = inverse;
  members_.clear();
  parts_.clear();
  for (Index index = first; index < end; ++index) {
    if (problem_.uses(index)) add_row(index);
  }
}

void Equations::add_row(Index index) {
  const Observation& observation = problem_.network.observations[index];
  problem_.options.model(problem_.estimate, observation, row_);
  const double scale = 1 / observation.sigma;
  const std::size_t own_parts = parts_.size();
  const auto add_part = [&](Index at, Index width) -> Part& {
    Part& part = parts_.emplace_back();
    part.at = at;
    part.width = width;
    return part;
  };
  const auto find_part = [&](Index at, Index width) -> Part& {
    for (std::size_t known = own_parts; known < parts_.size(); ++known) {
      if (parts_[known].at == at) return parts_[known];
    }
    return add_part(at, width);
  };
  for (const auto& [station, local] : row_.station_terms()) {
    const Unknowns::StationSlot& slot = unknowns_.stations[station];
    if (slot.at == kNone) continue;
    const Vector3 gradient = slot.geocentric ? problem_.estimate.frame(station).to_geocentric(local) : local;
    double* next = add_part(slot.at, slot.width).coefficients.data();
    for (int axis = 0; axis < 3; ++axis) {
      if (has_axis(slot.free, axis)) *next++ = scale * gradient[axis];
    }
  }
  if (observation.series != kNone) {
    const Unknowns::SeriesSlot& slot = unknowns_.series[observation.series];
    find_part(slot.at, slot.width).coefficients[slot.within] = -scale;
  }
  for (const auto& [parameter, derivative] : row_.parameter_terms()) {
    const Index at = unknowns_.parameters[parameter];
    if (at != kNone) find_part(at, 1).coefficients[0] += scale * derivative;
  }
  members_.push_back({index, size_of(parts_), scale * row_.misclosure});
}

double Equations::times(Index row, const double* vector) const {
  double sum = 0;
  for (const Part& part : parts(row)) {
    const double* values = vector + unknowns_.plan->first_unknown[part.at];
    for (Index within = 0; within < part.width; ++within) sum += part.coefficients[within] * values[within];
  }
  return sum;
}

Index Equations::number_columns() {
  nodes_.clear();
  for (const Part& part : parts_) {
    const auto place = std::ranges::lower_bound(nodes_, part.at, {}, &Node::at);
    if (place == nodes_.end() || place->at != part.at) nodes_.insert(place, {part.at, part.width, 0});
  }
  Index count = 0;
  for (Node& node : nodes_) node.column = std::exchange(count, count + node.width);
  for (Part& part : parts_) part.column = std::ranges::lower_bound(nodes_, part.at, {}, &Node::at)->column;
  return count;
}

Sweep::Sweep(const Problem& problem, const Unknowns& unknowns) : problem_(problem), unknowns_(unknowns) {
  constexpr Index kLongestRun = 16;
  const Network& network = problem.network;
  const Index last_position = std::max(unknowns.plan->node_count() - 1, 0);
  const auto pieces = parallel_pieces(problem.observation_count(), 1 << 19, [&](Index first, Index last) {
    LargeVector<Run> runs;
    for (Index index = first; index < last; ++index) {
      const Observation& own = network.observations[index];
      if (own.correlated) {
        const Index group = network.group_of(index);
        const Index end = network.correlated[group].first + network.correlated[group].count;
        if (network.correlated[group].first == index) runs.push_back({index, end, group});
        index = end - 1;
      } else if (!runs.empty() && runs.back().group == kNone && runs.back().end == index && own.from != kNone &&
                 own.from == network.observations[index - 1].from && index - runs.back().first < kLongestRun) {
        ++runs.back().end;
      } else {
        runs.push_back({index, index + 1, kNone});
      }
    }
    LargeVector<Index> positions(runs.size(), last_position);
    for (Index run = 0; run < size_of(runs); ++run) {
      unknowns.for_nodes(network, network.observations[runs[run].first],
                         [&](Index at) { positions[run] = std::min(positions[run], at); });
    }
    return std::pair(std::move(runs), std::move(positions));
  });
  runs_ = gather_lists<Run>(last_position + 1, [&](const auto& add) {
    for (const auto& [runs, positions] : pieces) {
      for (Index run = 0; run < size_of(runs); ++run) add(positions[run], runs[run]);
    }
  });
  invert_correlations();
}

void Sweep::invert_correlations() {
  const Network& network = problem_.network;
  inverse_offset_.push_back(0);
  for (const CorrelatedGroup& group : network.correlated) {
    inverse_offset_.push_back(inverse_offset_.back() + Count{group.count} * (group.count + 1) / 2);
  }
  inverses_.resize(inverse_offset_.back());
  parallel_for(size_of(network.correlated), [&](Index index) {
    const CorrelatedGroup& group = network.correlated[index];
    SquareMatrix correlations(group.count);
    for (Index row = 0; row < group.count; ++row) {
      for (Index column = 0; column < group.count; ++column) {
        const bool linked = row == column || (problem_.uses(group.first + row) && problem_.uses(group.first + column));
        correlations(row, column) = linked ? network.correlation(group, row, column) : 0;
      }
    }
    const std::optional<SquareMatrix> inverse = invert_definite(correlations);
    if (!inverse)
      throw InputError(network.describe(network.place_of(group.first)) + ": the covariance matrix is singular");
    double* next = inverses_.data() + inverse_offset_[index];
    for (Index row = 0; row < group.count; ++row)
      next = std::copy_n(inverse->data() + Count{row} * group.count, row + 1, next);
  });
}

/// Input order is random in space, so each run would otherwise wait for memory twice: for itself, and for its stations.
void Sweep::prefetch(Index next, Index end) const {
  const auto& observations = problem_.network.observations;
  if (next + 8 < end) {
    const Run& run = runs_.items[next + 8];

    struve::prefetch(problem_.status.data() + run.first);
  }
  if (next + 3 >= end) return;
  const Run& run = runs_.items[next + 3];
  const auto fetch = [&](Index station) {
    if (station == kNone) return;
    problem_.estimate.prefetch(station);
    struve::prefetch(unknowns_.stations.data() + station);
  };
  fetch(observations[run.first].from);
  for (Index index = run.first; index < run.end; ++index) fetch(observations[index].to);
  if (const Index series = observations[run.first].series; series != kNone) {
    struve::prefetch(unknowns_.series.data() + series);
    struve::prefetch(problem_.estimate.orientations.data() + series);
  }
}

}  // namespace struve
