#pragma once

#include <map>
#include <string>

#include "solver/adjust/solution.hpp"

namespace struve::benchmark {

/// Seconds by phase, and other figures.
using Figures = std::map<std::string, double>;

template <class Work>
double seconds_for(const Work& work) {
  const Stopwatch stopwatch;
  work();
  return stopwatch.seconds();
}

/// The first run, and the better of two more.
template <class Work>
void time_factorizations(Figures& figures, const Work& work) {
  figures["first"] = seconds_for(work);
  figures["repeated"] = std::min(seconds_for(work), seconds_for(work));
}

enum class MumpsTask : std::uint8_t { in_core, out_of_core, inverse };

/// With struve's ordering, which is better than any that Debian's sequential MUMPS has.
Figures run_mumps(const BlockMatrix& matrix, MumpsTask task);

}  // namespace struve::benchmark
