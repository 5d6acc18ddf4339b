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
  {  // the given roles serve to place the stations
    Recorder unheard;
    const Job job{network, options, unheard};
    const Start start = prepare_start(job);
    if (station == kNone)
      station = job.stations_where([&](Index own) { return start.census.observed(own) != 0; }).back();
    if (start.census.observed(station) == 0) throw InputError("the outer station has no observations");
    for (Index own = 0; own < job.station_count(); ++own) {
      network.stations[own] = {
          .given = start.estimate.position(own), .known = start.estimate.known[own], .declared = true};
    }
    for (Index index = 0; index < job.observation_count(); ++index)
      network.observations[index].ignored = !start.selection.uses(index);
  }
  for (Parameter& own : network.parameters) own.fixed = true;
  network.stations[station].outer = 1;
  const std::string name(network.station_names[station]);
  const Inputs inputs(std::move(network), options);
  std::vector<double> diagonal;
  const std::vector<Contribution::Entry> entries =
      reduce_at_estimate(inputs.job(), prepare_start(inputs.job(), Roles::block), &diagonal).normals().entries;
  return {name, {entries[0].value, entries[1].value, entries[2].value}, {diagonal[0], diagonal[1]}};
}

}  // namespace struve
