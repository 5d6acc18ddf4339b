#pragma once

#include "io/geodesy/frames.hpp"
#include "io/geodesy/proj.hpp"

namespace struve {

/// A record that has only a date of observation refers to that time.
inline double epoch_of(const Dating& dating) { return std::isnan(dating.epoch) ? dating.date : dating.epoch; }

/// Carries points from their own frame and epoch to those that are asked for, and counts what it applies.
///
/// A point moves in time by its station's velocity; else it stays on its plate: that of its own frame if this is fixed
/// to one, or the one that was named, or that of the frame of the given coordinates.
class Router {
 public:
  /// Throws InputError for an unknown frame or plate.
  Router(Network& network, const FrameRequest& request, const Velocities& velocities);

  [[nodiscard]] const std::string& target_name() const { return frames_[target_].name; }
  [[nodiscard]] bool is_target_plate_fixed() const { return is_plate_fixed(target_); }
  [[nodiscard]] bool target_holds(const Vector3& geographic) const;
  /// False if what has this dating is where it is wanted, or is taken to be.
  [[nodiscard]] bool would_move(const Dating& dating) const;
  /// A geocentric point at or near a station. Throws InputError.
  [[nodiscard]] Vector3 carry(const Vector3& point, Index station, const Dating& dating);
  /// Counts one record for each operation that carry() has applied since the last call.
  void count_record();
  void note_operations() const;

 private:
  struct Frame {
    std::string name;
    std::optional<proj::Frame> known;
  };
  struct Route {
    std::optional<proj::Pipeline> pipeline;
    std::string name;  // or why there is none
    bool needs_epoch = false;
  };

  Index frame_named(std::string_view name);
  [[nodiscard]] bool is_plate_fixed(Index frame) const {
    return frames_[frame].known && frames_[frame].known->plate_fixed;
  }
  [[nodiscard]] Route find_route(Index from, Index to, const Vector3& point) const;
  Vector3 transform(const Vector3& point, Index from, Index to, double epoch);
  Vector3 move_with_plate(const Vector3& point, Index station, Index frame, double epoch);
  Vector3 travel(const Vector3& point, Index station, const Dating& dating);

  Network& network_;
  const Velocities& velocities_;
  double epoch_;
  std::vector<Frame> frames_;
  Index target_;
  std::vector<Index> own_frames_;  // for each of the network's
  Index plate_frame_ = kNone;      // the plate-fixed frame of the given coordinates, if they have just one
  Index rotation_frame_ = kNone;
  Route rotation_;
  std::map<std::pair<Index, Index>, Route> routes_;
  std::string by_velocity_;
  std::vector<const std::string*> applied_;
  std::vector<std::pair<const std::string*, Count>> counts_;
};

}  // namespace struve
