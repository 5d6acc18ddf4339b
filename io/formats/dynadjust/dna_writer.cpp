#include "io/formats/dynadjust/dna_writer.hpp"

#include <fmt/core.h>

#include "solver/network/covariance.hpp"
#include "solver/network/model.hpp"
#include "struve/errors.hpp"

namespace struve {

void write_dna(const Network& network, OutputFile& stations, OutputFile& measurements) {
  const auto is_baseline = [&](const CorrelatedGroup& group) {
    return group.count == 3 && network.observations[group.first].kind == Kind::dx &&
           starts_vector(network, group.first);
  };
  if (!network.ellipsoid || network.ellipsoid != Ellipsoid::named("GRS80") ||
      3 * network.correlated.size() != network.observations.size() ||
      !std::ranges::all_of(network.correlated, is_baseline) ||
      !std::ranges::all_of(network.stations, [](const Station& station) { return station.known == kAllAxes; })) {
    throw InputError("only a GNSS network with coordinates for all stations can be written as DNA");
  }
  const auto header = [](std::string_view type, std::size_t count) {
    return fmt::format("!#=DNA 3.01 {}{:>14}{:>14}{:>14}{:>10}\n", type, "01.01.2020", "GDA2020", "01.01.2020", count);
  };
  stations.write(header("STN", network.stations.size()));
  stations.write_rows(size_of(network.stations), [&](TextBuffer& text, Index first, Index last) {
    for (Index index = first; index < last; ++index) {
      const Vector3 position = network.ellipsoid->geocentric(network.stations[index].given);
      text << fmt::format("{:<20}{} XYZ{:20.6f}{:20.6f}{:20.6f}\n", network.station_names[index],
                          network.stations[index].fixed != 0 ? "CCC" : "FFF", position[0], position[1], position[2]);
    }
  });
  measurements.write(header("MSR", network.correlated.size()));
  measurements.write_rows(size_of(network.correlated), [&](TextBuffer& text, Index first, Index last) {
    for (Index baseline = first; baseline < last; ++baseline) {
      const Index start = network.correlated[baseline].first;
      const Observation own = network.observations[start];
      const SquareMatrix covariance = covariance_of(network, start, 3);
      text << fmt::format("G {:<20}{}\n", network.station_names[own.from], network.station_names[own.to]);
      for (Index row = 0; row < 3; ++row) {
        text << fmt::format("{:82.5f}", network.observations[start + row].value);
        for (Index column = 0; column <= row; ++column) text << fmt::format("{:20.12e}", covariance(row, column));
        text << '\n';
      }
    }
  });
}

}  // namespace struve
