#pragma once

#include "solver/adjust/job.hpp"

namespace struve {

/// The observations that may help to place some stations, in the input's order, and the estimate that they are to fill.
struct Evidence {
  [[nodiscard]] Index size() const { return size_of(observations); }
  [[nodiscard]] Row row(Index index) const { return job.row(estimate, observations[index]); }

  Job job;
  Estimate& estimate;
  LargeVector<Observation> observations;
};

}  // namespace struve
