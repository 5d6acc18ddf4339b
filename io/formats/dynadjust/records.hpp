#pragma once

// What DNA and DynaML records mean. The two readers only cut them out of their files.

#include "io/formats/reading.hpp"

namespace struve::dynadjust {

struct StationRecord {
  std::string_view name;
  std::string_view constraints;
  std::string_view type;
  std::array<std::string_view, 3> coordinates;
  std::string_view zone;
  std::string_view description;
};

/// A measurement with a single value, or one direction.
struct Measurement {
  char type = ' ';
  bool ignored = false;
  std::array<std::string_view, 3> stations;
  double value = 0;  ///< metres or radians
  double sigma = 0;  ///< metres or seconds of arc
  double instrument_height = 0;
  double target_height = 0;
  Index series = kNone;
  Index key = kNone;
};

/// Baselines (G, X) or positions (Y) with their joint covariance.
struct Cluster {
  static constexpr Index kMostMembers = NetworkBuilder::kLargestGroup / 3;

  struct Member {
    Index from = kNone;
    Index to = kNone;
    Index key = kNone;
    Vector3 values{};
  };
  /// One of its 3×3 blocks on or above the diagonal.
  struct Block {
    Index row = 0;
    Index column = 0;
    std::array<Vector3, 3> rows{};
  };

  bool ignored = false;
  std::string coordinates;  ///< XYZ or blank; for positions also LLH or LLh
  double variance_scale = 0;
  Vector3 axis_scales{};  ///< north, east and up; as for the other scale, 0 means 1
  std::vector<Member> members;
  std::vector<Block> blocks;

  [[nodiscard]] bool is_geographic() const { return is_word(coordinates, "llh"); }
};

/// The kind of a single-valued type letter. Throws InputError.
Kind kind_of(char type);

/// Notes a header's frame before any file is read: that of the stations is the project's, and gives the ellipsoid.
void preview_header(Reading& reading, std::string_view frame, bool has_stations);
/// Sets the surface, and the file's frame and epoch. A blank frame is the project's, and failing that `usual`.
void read_header(Reading& reading, std::string_view frame, std::string_view epoch, bool has_stations,
                 std::string_view usual = {});
/// For the next measurement. Only a cluster has a frame; for the others, the epoch is the day of observation.
void date_measurement(Reading& reading, bool is_cluster, std::string_view frame, std::string_view epoch,
                      std::string_view date);
/// The key of a measurement's id; kNone for a blank one.
Index key_of(Reading& reading, std::string_view id);

/// Whether the type has an instrument height and a target height.
inline bool has_heights(char type) { return model_of(kind_of(type)).axes == kAllAxes; }
/// A height of zero says nothing, on any type.
inline bool is_zero(std::string_view text) { return plain_number(text) == 0; }
void add_station(Reading& reading, const StationRecord& record);
void add_measurement(Reading& reading, const Measurement& measurement);
void add_cluster(Reading& reading, Cluster cluster);
/// A component of a member, which for latitude and longitude is a packed angle.
double parse_component(Reading& reading, const Cluster& cluster, int component, std::string_view text);

}  // namespace struve::dynadjust
