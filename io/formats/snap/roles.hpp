#pragma once

#include "io/formats/snap/job.hpp"
#include "io/formats/snap/sightings.hpp"
#include "io/formats/snap/station_list.hpp"

namespace struve::snap {

/// Which stations of a job are rejected, fixed, floated or dropped for want of observations.
class Roles {
 public:
  /// Applies the commands that reject stations.
  Roles(const Job& job, Reading& reading, Stations& stations, StationLists& lists);

  [[nodiscard]] bool is_rejected(Index station) const { return station != kNone && roles_[station].rejected; }
  /// For each sighting that is used.
  void count(const Sighting& sighting);
  /// After all data, which start at the observation `first`: fixes and floats the stations, and drops those that SNAP
  /// would drop.
  void finish(Index first);

 private:
  struct Role {
    Index horizontal_float;  // 1 + its place in floats_, or 0
    Index vertical_float;
    Index neighbour;  // 1 + the first station to which it has a distance or bearing, or 0
    std::uint8_t evidence;
    Axes fixed;
    bool rejected;
  };
  struct Float {
    Place place;
    double horizontal_sigma;
    double vertical_sigma;
  };

  void read_constraint(std::string_view keyword, Words& words);
  void apply_mode(Role& role) const;
  void add_float(Index station, Axes part, const Float& own);

  const Job& job_;
  Reading& reading_;
  Stations& stations_;
  StationLists& lists_;
  LargeVector<Role> roles_;
  std::vector<Float> floats_;
  double horizontal_sigma_ = 1;  // metres, for the next `float`
  double vertical_sigma_ = 1;
};

}  // namespace struve::snap
