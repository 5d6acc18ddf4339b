#pragma once

#include "io/formats/reading.hpp"
#include "io/geodesy/frames.hpp"
#include "io/geodesy/projection.hpp"
#include "solver/network/gnss_factors.hpp"

namespace struve {

/// A file to be read, with what an `include` line says about it.
struct Inclusion {
  Input input;
  Dating dating;
  std::uint16_t group = 0;  ///< for the observations that have none
  double multiplier = 1;    ///< on its sigmas
  bool unconstrain = false;
  std::optional<AngleUnit> angles;
  Place line;                       ///< of the `include`
  std::vector<std::string> within;  ///< the canonical paths of the files that led to it

  // These are set as it is read.
  const Format* format = nullptr;
  std::optional<AngleUnit> first_unit;  ///< that a .snet file sets, wherever it does so
};

/// What a `group` line asks for the observations of a group, in whichever file they stand.
struct GroupModels {
  Index refraction = kNone;
  Index transformation = kNone;
  GnssFactors factors;
};

/// What one file says about others, and what can be done only when all are read. It is a state of the Reading.
class Archive {
 public:
  struct Role {
    std::string name;
    Station role;
    bool fix_all = false;  ///< all axes that have a coordinate
    Place place;
  };
  struct StationVelocity {
    Index station = kNone;
    Index position = kNone;  ///< or else the observation that tells the station
    Index source = kNone;
    Vector3 value{};
  };

  /// Queues the files that match a pattern, which is relative to the current file. Throws InputError.
  void include(const std::string& pattern, Inclusion settings, const ReadOptions& options);
  /// After the current file, which began with that source.
  void close_file(NetworkBuilder& builder, Index first_source);
  /// Gives the files their datings, and stations without coordinates those of their observed positions.
  void before_finish(NetworkBuilder& builder);
  void finish(Reading& reading);
  /// On the finished network: multiplies sigmas.
  void reweight(Network& network, const ReadOptions& options) const;
  /// Applies the roles of the stations that exist by now. With `last`, any other is an InputError.
  void apply_roles(Network& network, bool last);
  /// The stations in `origins` take the velocities of those that they came from. Warns of doubtful ones.
  [[nodiscard]] Velocities velocities_of(Network& network, const std::map<Index, Index>& origins,
                                         const ReadOptions& options) const;
  /// Of `group` lines and models that change nothing.
  void warn_of_idle_settings(Network& network) const;

  Inclusion* current = nullptr;
  Inclusion standalone;            ///< the settings where no file is current
  std::vector<Inclusion> pending;  ///< included by the current file
  std::vector<Role> roles;
  std::map<std::uint16_t, GroupModels> groups;
  std::vector<StationVelocity> velocities;
  std::vector<Index> observed_places;               ///< the first components of positions that can serve as coordinates
  std::optional<std::optional<Ellipsoid>> surface;  ///< the first that a .snet file sets
  bool needs_ellipsoid = false;
  std::optional<Place> plane_coordinates;  ///< the first that a .snet file gave before any surface was known
  std::optional<Projection> projection;
  /// Steps for the network in its last frame, and with its last approximate coordinates.
  std::vector<std::function<void(Network&)>> last_steps;

  [[nodiscard]] Inclusion& file() { return current != nullptr ? *current : standalone; }

 private:
  struct SourceSettings {
    Dating dating;
    double multiplier = 1;
    Index first_contribution = 0;
    Index end_contribution = 0;
  };

  void override_frames(NetworkBuilder& builder) const;

  std::vector<SourceSettings> sources_;
};

/// The projection of `--crs` or of a `crs` line, in which stations may be given. Null if there is none, or if the
/// network is on the plane; otherwise the network gets the projection's ellipsoid unless it has one.
const Projection* grid_of(Reading& reading);

/// Throws InputError if the network's projection is on another ellipsoid, and warns if it is of another frame or area.
void check_projection(Network& network, const Projection& projection);

}  // namespace struve
