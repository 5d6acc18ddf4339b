#include "solver/classic/zero_matrix.hpp"

#include "solver/adjust/start.hpp"
#include "solver/classic/buffer.hpp"
#include "struve/errors.hpp"

namespace struve {

double ZeroMatrixTest::digits() const {
  const double remainder = std::max({std::abs(buffer[0]), std::abs(buffer[1]), std::abs(buffer[2])});
  return -std::log10(std::max(remainder / std::max(diagonal[0], diagonal[1]), 1e-16));
}

ZeroMatrixTest test_zero_matrix(Network network, Index station, const AdjustOptions& options) {
  const auto slides = [&](const Observation& own) {
    return own.ignored || (own.to != kNone && axes_of(network, own) == kHorizontal);
  };
  const auto has = [&](Kind kind) { return std::ranges::count(network.observations, kind, &Observation::kind) > 0; };
  if (network.ellipsoid || !network.contributions.empty() || !std::ranges::all_of(network.observations, slides) ||
      !has(Kind::azimuth) || !has(Kind::distance)) {
    throw InputError(
        "the zero-matrix test needs a plane network of directions or angles, with distances and azimuths and nothing "
        "else");
  }
  Problem problem(std::move(network), options);
  prepare_start(problem);
  const LargeVector<Axes> observed = problem.observed_axes();
  if (station == kNone) station = problem.stations_where([&](Index own) { return observed[own] != 0; }).back();
  if (observed[station] == 0) throw InputError("the outer station has no observations");
  for (Station& own : problem.network.stations) own.fixed = own.outer = 0;
  for (Parameter& own : problem.network.parameters) own.fixed = true;
  problem.network.stations[station].outer = 1;
  std::vector<double> diagonal;
  const std::vector<Contribution::Entry> entries = reduce_at_estimate(problem, &diagonal).normals().entries;
  return {std::string(problem.network.station_names[station]),
          {entries[0].value, entries[1].value, entries[2].value},
          {diagonal[0], diagonal[1]}};
}

}  // namespace struve
