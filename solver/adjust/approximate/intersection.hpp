#pragma once

#include "solver/adjust/approximate/plane_survey.hpp"

namespace struve {

/// Finds one point from its lines to known points: polar, by intersection, by resection or by arcs.
class Intersection {
 public:
  struct Result {
    PlanePoint point;
    double misfit = 0;                 ///< relative to the lengths of the lines
    double strength = 0;               ///< 1 for a right-angled cut, 0 for a grazing one
    std::optional<PlanePoint> mirror;  ///< another point that fits as well
  };

  void clear() { loci_.clear(); }
  [[nodiscard]] std::size_t size() const { return loci_.size(); }
  /// `bearing` is from the sought point to the known one.
  void add_bearing(PlanePoint known, double bearing);
  void add_length(PlanePoint known, double length);
  /// At the sought point, clockwise from `left` to `right`.
  void add_angle(PlanePoint left, PlanePoint right, double angle);

  [[nodiscard]] std::optional<Result> solve();

 private:
  struct Locus {
    enum class Shape : std::uint8_t { bearing, length, angle } shape;
    PlanePoint known;
    PlanePoint second;  // of an angle
    PlanePoint turn;    // unit: the bearing, or the angle
    double length;

    /// The signed distance of a point from the locus, its unit gradient, and the length of the line.
    struct Offset {
      double distance;
      PlanePoint gradient;
      double range;
    };
    [[nodiscard]] Offset offset(PlanePoint point) const;
    [[nodiscard]] bool is_straight() const;
    [[nodiscard]] std::pair<PlanePoint, double> circle() const;
  };

  void add_crossings(const Locus& first, const Locus& second);
  [[nodiscard]] double misfit(PlanePoint point) const;
  void refine(Result& result) const;

  std::vector<Locus> loci_;
  std::vector<PlanePoint> candidates_;
};

}  // namespace struve
