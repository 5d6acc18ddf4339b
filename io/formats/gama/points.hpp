#pragma once

#include "io/formats/reading.hpp"

namespace struve::gama {

inline constexpr double kMillimetre = 1e-3;

/// What an element says of a point's axes. `fixed` and `datum` are among the `active` ones.
struct Role {
  Axes named = 0;
  Axes active = 0;  ///< fixed or adjusted
  Axes fixed = 0;
  Axes datum = 0;

  /// The later role replaces this one in the axes that it names.
  void update(const Role& later);
};

/// The points of Gama's files. Within a file the last value and the last role of each axis win. An axis takes part only
/// if it has a role, and users switch observations off that way.
class Points {
 public:
  void set_role(NetworkBuilder& builder, Index station, const Role& role);
  /// Throws InputError if the point has been given far from there.
  void set_position(Reading& reading, Index station, const Vector3& position, Axes known);
  /// A value from `<coordinates>`. It is the given one of a fixed axis.
  void observe(NetworkBuilder& builder, Index station, int axis, double value);
  /// Declares the file's points. Its observations are those from `first_observation` on.
  void close_file(NetworkBuilder& builder, Index first_observation);

  /// Leaves out the observations that need an axis without a role.
  void finish(Reading& reading);

 private:
  struct Point {
    Vector3 given;
    std::uint32_t line;
    Role role;
    Axes known;
    Axes observed;  // the axes whose last value is an observed one
    Axes active;    // in any file
    bool mentioned;
  };
  Point& point(NetworkBuilder& builder, Index station);
  void take_observed(Index station, int axis, double value);
  void hold(Network& network, Index station, Axes axes);
  void warn(NetworkBuilder& builder, Count left_out, Index first_left_out);

  LargeVector<Point> points_;  // by station
  LargeVector<Index> in_file_;
  std::map<std::pair<Index, int>, double> observed_;
  std::vector<std::pair<Index, Index>> observations_;
  std::vector<Index> moved_;
  std::vector<Index> held_;
  std::vector<Index> lacking_;
};

}  // namespace struve::gama
