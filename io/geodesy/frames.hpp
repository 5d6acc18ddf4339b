#pragma once

#include "solver/network/network.hpp"

namespace struve {

/// Of a station, in geocentric metres a year.
struct Velocity {
  Vector3 value{};
  Index frame = 0;  ///< in Network::frames
};
using Velocities = std::map<Index, Velocity>;

/// Where the input is to be brought.
struct FrameRequest {
  std::string frame;   ///< a name, or a code such as EPSG:7842
  double epoch = NAN;  ///< a decimal year
  std::string plate;   ///< whose rotation moves the stations that have no velocity
};

/// The name that PROJ has for a frame. An IGS frame stands for its ITRF.
std::string standard_frame_name(std::string_view name);

/// Transforms positions, vectors and given coordinates, each at its own epoch, and moves them to the epoch that is
/// asked for. A vector v becomes T(p + v) − T(p); covariances and terrestrial observations stay. It notes the
/// operations in the network, and throws InputError where one is missing or would be a guess.
void change_frame(Network& network, const FrameRequest& request, const Velocities& velocities);

/// Sets the network's frame and epoch where its records agree on them, and warns where they do not.
void settle_reference(Network& network);

}  // namespace struve
