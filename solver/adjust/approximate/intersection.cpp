#include "solver/adjust/approximate/intersection.hpp"

namespace struve {
namespace {

constexpr PlanePoint kQuarterTurn{0, 1};
constexpr std::size_t kMostCrossed = 6;
/// A locus further off than this share of its line's length counts no more: it is wrong, or the point is.
constexpr double kWayOff = 0.2;

double along(PlanePoint a, PlanePoint b) { return a.real() * b.real() + a.imag() * b.imag(); }
double across(PlanePoint a, PlanePoint b) { return a.real() * b.imag() - a.imag() * b.real(); }
double length_of(PlanePoint a) { return std::sqrt(along(a, a)); }

}  // namespace

void Intersection::add_bearing(PlanePoint known, double bearing) {
  loci_.push_back({Locus::Shape::bearing, known, {}, std::polar(1.0, bearing), 0});
}

void Intersection::add_length(PlanePoint known, double length) {
  loci_.push_back({Locus::Shape::length, known, {}, {}, length});
}

void Intersection::add_angle(PlanePoint left, PlanePoint right, double angle) {
  if (left != right) loci_.push_back({Locus::Shape::angle, left, right, std::polar(1.0, angle), 0});
}

Intersection::Locus::Offset Intersection::Locus::offset(PlanePoint point) const {
  const PlanePoint sight = known - point;
  const double range = length_of(sight) + 1e-9;
  if (shape == Shape::length) return {range - length, -sight / range, std::max(length, 1e-3)};
  if (shape == Shape::bearing)
    return {along(turn, sight) > 0 ? across(turn, sight) : range, -kQuarterTurn * turn, range};
  const PlanePoint other = second - point;
  const double other_range = length_of(other) + 1e-9;
  const PlanePoint gradient = kQuarterTurn * (sight / square(range) - other / square(other_range));
  const double steepness = length_of(gradient) + 1e-30;
  const bool on_target = std::min(range, other_range) < 1e-4 * (range + other_range);
  return {(on_target ? 1 : std::arg(other * std::conj(sight * turn))) / steepness, gradient / steepness, 1 / steepness};
}

bool Intersection::Locus::is_straight() const {
  return shape == Shape::bearing || (shape == Shape::angle && std::abs(turn.imag()) < 1e-5);
}

/// The points that see two others under one angle lie on a circle through them, with twice that angle at its centre.
std::pair<PlanePoint, double> Intersection::Locus::circle() const {
  if (shape == Shape::length) return {known, length};
  const PlanePoint half = (second - known) / 2.0;
  return {known + half + kQuarterTurn * half * (turn.real() / turn.imag()), length_of(half) / std::abs(turn.imag())};
}

void Intersection::add_crossings(const Locus& first, const Locus& second) {
  if (!first.is_straight() && second.is_straight()) return add_crossings(second, first);
  const auto heading = [](const Locus& line) {
    return line.shape == Locus::Shape::bearing ? line.turn
                                               : (line.second - line.known) / length_of(line.second - line.known);
  };
  if (second.is_straight()) {
    const double sine = across(heading(first), heading(second));
    if (std::abs(sine) > 1e-3 && first.known != second.known) {
      candidates_.push_back(first.known +
                            heading(first) * (across(second.known - first.known, heading(second)) / sine));
    }
    return;
  }
  // Both remaining cases end in a chord of the second circle. One that just misses still gives a start.
  const auto [centre, radius] = second.circle();
  PlanePoint middle;
  PlanePoint direction;
  if (first.is_straight()) {
    direction = heading(first);
    middle = first.known + direction * along(centre - first.known, direction);
  } else {
    const auto [own_centre, own_radius] = first.circle();
    const double apart = length_of(own_centre - centre);
    if (apart < 1e-6 * radius + 1e-9) return;
    const PlanePoint toward = (own_centre - centre) / apart;
    direction = kQuarterTurn * toward;
    middle = centre + toward * ((square(radius) - square(own_radius) + square(apart)) / (2 * apart));
  }
  const double half =
      std::sqrt(std::max(square(radius) - std::norm(middle - centre), 1e-8 * square(std::min(radius, 1e3))));
  candidates_.push_back(middle + half * direction);
  candidates_.push_back(middle - half * direction);
}

double Intersection::misfit(PlanePoint point) const {
  double sum = 0;
  for (const Locus& locus : loci_) {
    const Locus::Offset offset = locus.offset(point);
    sum += std::min(std::abs(offset.distance) / offset.range, kWayOff);
  }
  return sum;
}

/// One least-squares step on all the loci that agree, the nearer ones with more weight.
void Intersection::refine(Result& result) const {
  double trace = 0;
  double count = 0;
  PlanePoint skew;  // with the trace, the normal matrix
  PlanePoint even_skew;
  PlanePoint pull;
  for (const Locus& locus : loci_) {
    const Locus::Offset offset = locus.offset(result.point);
    if (std::abs(offset.distance) > kWayOff / 4 * offset.range) continue;
    const double weight = 1 / offset.range;
    trace += weight;
    skew += weight * offset.gradient * offset.gradient;
    pull -= weight * offset.distance * offset.gradient;
    even_skew += offset.gradient * offset.gradient;
    ++count;
  }
  result.strength = std::sqrt(std::max(count - length_of(even_skew), 0.0) / 2);
  if (result.strength < 0.02) return;
  const PlanePoint moved =
      result.point + 2.0 * (trace * pull - skew * std::conj(pull)) / (square(trace) - std::norm(skew));
  if (misfit(moved) < 2 * result.misfit + 1e-9) result.point = moved;
}

std::optional<Intersection::Result> Intersection::solve() {
  candidates_.clear();
  // A polar point that everything else confirms needs no search.
  for (const Locus& line : loci_) {
    if (line.shape != Locus::Shape::bearing) continue;
    const auto radius = std::ranges::find_if(
        loci_, [&](const Locus& other) { return other.shape == Locus::Shape::length && other.known == line.known; });
    if (radius == loci_.end()) continue;
    Result result{.point = line.known - line.turn * radius->length};
    result.misfit = misfit(result.point);
    if (result.misfit < 0.02) {
      refine(result);
      return result;
    }
    candidates_.push_back(result.point);
  }
  const std::size_t stride = divide_up(std::max<std::size_t>(loci_.size(), 1), 2 * kMostCrossed);
  for (std::size_t first = 0; first < loci_.size(); first += stride) {
    for (std::size_t second = 0; second < first; second += stride) add_crossings(loci_[first], loci_[second]);
  }
  std::optional<Result> best;
  for (const PlanePoint candidate : candidates_) {
    const double own = misfit(candidate);
    if (!best || own < best->misfit) best = Result{candidate, own};
  }
  if (!best || !(best->misfit < kWayOff * (static_cast<double>(loci_.size()) - 1.5))) return std::nullopt;
  const double range =
      std::ranges::min(loci_, {}, [&](const Locus& locus) { return length_of(locus.known - best->point); })
          .offset(best->point)
          .range;
  for (const PlanePoint candidate : candidates_) {
    if (length_of(candidate - best->point) > 0.05 * range && misfit(candidate) < 2 * best->misfit + 1e-4)
      best->mirror = candidate;
  }
  if (!best->mirror) refine(*best);
  return best;
}

}  // namespace struve
