#include "solver/adjust/approximate/plane_placement.hpp"

#include <fmt/core.h>

#include "solver/adjust/approximate/frame.hpp"
#include "support/disjoint_sets.hpp"
#include "support/parallel.hpp"

namespace struve {
namespace {

using Link = PlaneSurvey::Link;

/// z ↦ shift + factor·z, after a reflection if `mirrored`.
struct Similarity {
  PlanePoint shift;
  PlanePoint factor = 1;
  bool mirrored = false;
  double misfit = 0;

  PlanePoint operator()(PlanePoint point) const { return shift + factor * (mirrored ? std::conj(point) : point); }
};

/// The stations that lack coordinates, and their neighbours.
std::vector<bool> region_of(const PlaneSurvey& survey, const std::vector<bool>& wanted) {
  std::vector<bool> region = wanted;
  for (Index station = 0; station < size_of(wanted); ++station) {
    if (!wanted[station]) continue;
    for (const Link& link : survey.links[station]) region[link.other] = true;
  }
  return region;
}

class Placement {
 public:
  Placement(const PlaneSurvey& survey, const std::vector<bool>& wanted)
      : survey_(survey), wanted_(wanted), region_(region_of(survey, wanted)), global_(survey, wanted) {
    global_.orient(PlaneSurvey::kAbsolute, 1e30);
  }

  Frame& global() { return global_; }
  std::vector<Index> guessed_mirrors;

  void run(bool anchorless) {
    global_.grow(true);
    while (add_clusters(false) || (anchorless && add_clusters(true))) {
    }
  }

 private:
  bool add_clusters(bool anywhere) {
    bool added = false;
    if (anywhere) count_anchors();
    for (const bool use_lengths : {true, false}) {
      std::vector<bool> tried(wanted_.size());
      for (Index seed = 0; seed < size_of(wanted_); ++seed) {
        if (!wanted_[seed] || global_.has(seed) || tried[seed] || !grow_cluster(seed, use_lengths)) continue;
        for (const Index station : local_->stations()) tried[station] = true;
        const std::optional<Similarity> similarity = fit(use_lengths, anywhere);
        if (!similarity) continue;
        for (const Index station : local_->stations()) {
          if (!global_.has(station)) global_.place(station, (*similarity)(local_->point(station)));
        }
        global_.grow(true);
        added = true;
        if (anywhere) anchors_[parts_.find(seed)] = kNone;
      }
    }
    return added;
  }

  void count_anchors() {
    for (Index station = 0; station < size_of(wanted_); ++station) {
      for (const Link& link : survey_.links[station]) parts_.join(station, link.other);
    }
    anchors_.assign(wanted_.size(), 0);
    for (const Index station : global_.stations()) ++anchors_[parts_.find(station)];
  }

  /// Starts from one line at the seed: a measured one, with a direction along it if there is such.
  bool grow_cluster(Index seed, bool use_lengths) {
    const std::span<const Link> links = survey_.links[seed];
    const Link* base = nullptr;
    for (const Link& link : links) {
      if ((link.family == kNone) != use_lengths) continue;
      const bool has_direction = &link != &links.back() && (&link)[1].other == link.other && (&link)[1].family != kNone;
      if (base == nullptr || has_direction) base = &link;
    }
    if (base == nullptr) return false;
    if (!local_) local_.emplace(survey_, region_).allow_any_handedness();
    local_->clear();
    local_->place(seed, 0);
    local_->place(base->other, use_lengths ? base->value : 1000);
    local_->grow(use_lengths);
    return true;
  }

  [[nodiscard]] Similarity fit_to(std::span<const Index> common, bool mirrored) const {
    const auto local = [&](Index station) {
      return mirrored ? std::conj(local_->point(station)) : local_->point(station);
    };
    PlanePoint from;
    PlanePoint to;
    for (const Index station : common) {
      from += local(station) / static_cast<double>(common.size());
      to += global_.point(station) / static_cast<double>(common.size());
    }
    PlanePoint product;
    double spread = 1e-30;
    for (const Index station : common) {
      product += (global_.point(station) - to) * std::conj(local(station) - from);
      spread += std::norm(local(station) - from);
    }
    Similarity result{to - product / spread * from, product / spread, mirrored};
    for (const Index station : common)
      result.misfit += std::norm(result(local_->point(station)) - global_.point(station)) / spread;
    return result;
  }

  std::optional<Similarity> fit(bool has_scale, bool anywhere) {
    std::vector<Index> common;
    std::ranges::copy_if(local_->stations(), std::back_inserter(common),
                         [&](Index station) { return global_.has(station); });
    // A cluster may be put down freely only if it holds all the known stations of its part.
    anywhere = anywhere && anchors_[parts_.find(local_->stations().front())] == size_of(common);
    if (common.size() >= 2) {
      const Similarity direct = fit_to(common, false);
      if (!local_->may_be_mirrored()) return direct;
      const Similarity mirrored = fit_to(common, true);
      if (std::abs(direct.misfit - mirrored.misfit) > 1e-6) return direct.misfit < mirrored.misfit ? direct : mirrored;
      // Lengths from two known stations fit a mirror image too. That is harmless only where those two are all there is.
      if (!anywhere) return std::nullopt;
      guessed_mirrors.push_back(local_->stations().front());
      return direct;
    }
    Similarity result;
    const PlanePoint north = local_->turn(PlaneSurvey::kAbsolute);
    if (north != 0.0) result.factor = std::conj(north) / std::abs(north);
    if (!common.empty()) result.shift = global_.point(common[0]) - result(local_->point(common[0]));
    const bool determined = !common.empty() && north != 0.0 && has_scale;
    return determined || anywhere ? std::optional(result) : std::nullopt;
  }

  const PlaneSurvey& survey_;
  const std::vector<bool>& wanted_;
  std::vector<bool> region_;
  Frame global_;
  std::optional<Frame> local_;
  DisjointSets parts_{size_of(wanted_)};
  std::vector<Index> anchors_;  // the known stations of each part
};

/// For the points as they are when it is called. Near a lone known station, the meridians are taken as parallel at
/// first.
MapReduction mercator_reduction(const Ellipsoid& ellipsoid, std::span<const PlanePoint> points, bool lone) {
  const auto line = [points, radius_squared = square(ellipsoid.semi_major_axis())](Index from, Index to) {
    const double first = points[from].imag();
    const double second = points[to].imag();
    if (std::isnan(first + second)) return std::pair(0.0, 1.0);
    const double spread = (square(first) + first * second + square(second)) / (3 * radius_squared);
    return std::pair(-(points[to] - points[from]).real() * (2 * first + second) / (6 * radius_squared),
                     1 + spread / 2 + square(spread) / 24);
  };
  const auto convergence = [&ellipsoid, points, lone](Index station) -> double {
    if (std::isnan(points[station].real())) return lone ? 0 : NAN;
    return ellipsoid.to_grid(ellipsoid.from_grid(points[station].real(), points[station].imag(), 0), 0).convergence;
  };
  return {line, convergence};
}

}  // namespace

void place_on_plane(const Evidence& evidence, std::span<const Axes> missing, bool anchorless) {
  Estimate& estimate = evidence.estimate;
  const Ellipsoid* ellipsoid = estimate.ellipsoid();
  std::vector<bool> wanted(missing.size());
  for (Index station = 0; station < size_of(wanted); ++station)
    wanted[station] = (missing[station] & ~estimate.known[station] & kHorizontal) != 0;
  const std::vector<Index> known = evidence.job.stations_where(
      [&](Index station) { return (estimate.known[station] & kHorizontal) == kHorizontal; });
  if (std::ranges::count(wanted, true) == 0 || (ellipsoid != nullptr && known.empty())) return;

  PlanePoint mean_longitude;
  for (const Index station : known) mean_longitude += std::polar(1.0, estimate.position(station)[kEast]);
  const double meridian = std::arg(mean_longitude);
  LargeVector<PlanePoint> points(missing.size(), {NAN, NAN});
  parallel_for(size_of(known), [&](Index index) {
    const Vector3& position = estimate.position(known[index]);
    const GridPoint grid =
        ellipsoid != nullptr ? ellipsoid->to_grid(position, meridian) : GridPoint{position[kNorth], position[kEast]};
    points[known[index]] = {grid.north, grid.east};
  });

  // The map's distortion depends on the places sought, so on an ellipsoid a second round uses those of the first.
  const MapReduction map =
      ellipsoid != nullptr ? mercator_reduction(*ellipsoid, points, known.size() == 1) : MapReduction();
  for (int round = 0; round < (ellipsoid != nullptr ? 2 : 1); ++round) {
    const PlaneSurvey survey(evidence, map);
    Placement placement(survey, wanted);
    for (const Index station : known) placement.global().place(station, points[station]);
    placement.run(anchorless);
    for (const Index station : placement.global().stations()) points[station] = placement.global().point(station);
    for (const Index station : round == 0 ? placement.guessed_mirrors : std::vector<Index>()) {
      evidence.job.recorder.warn(fmt::format(
          "the distances around station {} fit a mirror image as well; give it approximate coordinates to choose",
          evidence.job.network.station_names[station]));
    }
  }
  parallel_for(size_of(wanted), [&](Index station) {
    const PlanePoint point = points[station];
    if (!wanted[station] || !std::isfinite(std::norm(point))) return;
    const Vector3 found = ellipsoid != nullptr ? ellipsoid->from_grid(point.real(), point.imag(), meridian)
                                               : Vector3{point.real(), point.imag()};
    Vector3 position = estimate.position(station);
    for (const int axis : {kNorth, kEast}) {
      if (!has_axis(estimate.known[station], axis)) position[axis] = found[axis];
    }
    estimate.place(station, position);
    estimate.known[station] |= kHorizontal;
  });
}

}  // namespace struve
