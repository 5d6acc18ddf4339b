#pragma once

#include <deque>

#include "solver/adjust/approximate/intersection.hpp"

namespace struve {

/// Stations placed in one coordinate system, growing outwards: well-observed stations first, weak cuts and mirror
/// decisions only when nothing else is left.
class Frame {
 public:
  /// Growth stays among the stations that are `eligible`.
  Frame(const PlaneSurvey& survey, const std::vector<bool>& eligible);

  void place(Index station, PlanePoint point);
  void orient(Index family, PlanePoint turn);
  /// Without `use_lengths` the frame has a scale of its own.
  void grow(bool use_lengths);
  void clear() { take_back({}); }

  [[nodiscard]] bool has(Index station) const { return !std::isnan(points_[station].real()); }
  [[nodiscard]] PlanePoint point(Index station) const { return points_[station]; }
  /// From the family's bearings to the frame's; zero while unknown.
  [[nodiscard]] PlanePoint turn(Index family) const { return turns_[family]; }
  [[nodiscard]] const std::vector<Index>& stations() const { return placed_; }
  /// Lets grow() take the first mirror decision freely, as a frame made of lengths alone must.
  void allow_any_handedness() { handedness_open_ = true; }
  /// Whether that happened, so that the frame may be a mirror image.
  [[nodiscard]] bool may_be_mirrored() const { return mirrored_; }

 private:
  struct Mark {
    std::size_t stations = 0;
    std::size_t families = 0;
  };

  void put(Index station, PlanePoint point);
  void orient_families_at(Index station);
  [[nodiscard]] std::span<const PlaneSurvey::Link> first_links(Index station) const;
  void prefetch_ready() const;
  void wake_neighbours(Index station);
  std::optional<Intersection::Result> intersect(Index station);
  void attempt(Index station, bool accept_weak);
  void decide_mirror(Index station);
  double explore(Index station, PlanePoint point, std::size_t first_trial, int depth);
  void take_back(Mark mark);

  const PlaneSurvey& survey_;
  const std::vector<bool>& eligible_;
  Lists<Index> family_stations_;
  LargeVector<PlanePoint> points_;
  LargeVector<PlanePoint> turns_;
  std::vector<Index> placed_;
  std::vector<Index> oriented_;
  Mark woken_;
  std::deque<Index> ready_;
  std::deque<Index> weak_;
  std::deque<Index> ambiguous_;
  std::vector<bool> queued_;
  Count credit_ = 20000;  // intersections that deep trials may still spend
  Intersection intersection_;
  bool use_lengths_ = true;
  bool handedness_open_ = false;
  bool mirrored_ = false;
};

}  // namespace struve
