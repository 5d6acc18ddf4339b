#include "solver/adjust/approximate/frame.hpp"

namespace struve {
namespace {

using Link = PlaneSurvey::Link;

constexpr PlanePoint kNowhere{NAN, NAN};
constexpr double kStrongCut = 0.3;
constexpr std::size_t kMostLoci = 24;
constexpr int kDeepestTrial = 6;
constexpr std::size_t kLargestTrial = 14;

}  // namespace

Frame::Frame(const PlaneSurvey& survey, const std::vector<bool>& eligible)
    : survey_(survey),
      eligible_(eligible),
      points_(survey.links.size(), kNowhere),
      turns_(survey.family_count),
      queued_(survey.links.size()) {
  family_stations_ = gather_lists<Index>(survey.family_count, [&](const auto& add) {
    for (Index station = 0; station < survey.links.size(); ++station) {
      Index previous = kNone;
      for (const Link& link : survey.links[station]) {
        if (eligible[station] && link.family != kNone && std::exchange(previous, link.family) != link.family)
          add(link.family, station);
      }
    }
  });
}

void Frame::place(Index station, PlanePoint point) {
  points_[station] = point;
  placed_.push_back(station);
}

void Frame::put(Index station, PlanePoint point) {
  place(station, point);
  orient_families_at(station);
}

void Frame::orient(Index family, PlanePoint turn) {
  if (turns_[family] == 0.0) oriented_.push_back(family);
  turns_[family] += turn;
}

/// Every line between placed stations votes, the long ones most. Lines to later stations would only echo the result.
void Frame::orient_families_at(Index station) {
  const std::size_t settled = woken_.families;
  for (const Link& link : survey_.links[station]) {
    if (link.family == kNone || !has(link.other)) continue;
    const bool fresh =
        turns_[link.family] == 0.0 ||
        (oriented_.size() > settled && (oriented_.back() == link.family || oriented_[settled] == link.family));
    const PlanePoint line = points_[link.other] - points_[station];
    if (fresh && line != 0.0) orient(link.family, line * std::abs(line) * std::polar(1.0, -link.value));
  }
}

std::span<const Link> Frame::first_links(Index station) const {
  return survey_.links[station].first(std::min(kMostLoci, survey_.links[station].size()));
}

void Frame::wake_neighbours(Index station) {
  for (const Link& link : survey_.links[station]) {
    if (has(link.other) || queued_[link.other] || !eligible_[link.other]) continue;
    queued_[link.other] = true;
    ready_.push_back(link.other);
  }
}

std::optional<Intersection::Result> Frame::intersect(Index station) {
  intersection_.clear();
  const std::span<const Link> links = survey_.links[station];
  const Link* previous = nullptr;
  for (const Link& link : links) {
    if (!has(link.other) || intersection_.size() >= kMostLoci) continue;
    const bool repeats = previous != nullptr && previous->other == link.other && previous->family == link.family;
    previous = &link;
    if (repeats) continue;
    if (link.family == kNone) {
      if (use_lengths_) intersection_.add_length(points_[link.other], link.value);
    } else if (turns_[link.family] != 0.0) {
      intersection_.add_bearing(points_[link.other], link.value + std::arg(turns_[link.family]));
    } else {
      const auto left =
          std::find_if(std::reverse_iterator(&link), std::reverse_iterator(links.data()), [&](const Link& other) {
            return other.family == link.family && other.other != link.other && has(other.other);
          });
      if (left.base() != links.data())
        intersection_.add_angle(points_[left->other], points_[link.other], link.value - left->value);
    }
  }
  return intersection_.size() < 2 ? std::nullopt : intersection_.solve();
}

void Frame::attempt(Index station, bool accept_weak) {
  if (has(station)) return;
  const auto result = intersect(station);
  if (!result) return;
  if (result->mirror) {
    ambiguous_.push_back(station);
  } else if (accept_weak || (result->strength > kStrongCut && result->misfit < 0.05)) {
    put(station, result->point);
  } else {
    weak_.push_back(station);
  }
}

/// The least misfit with which the stations around can follow if this one is at `point`.
double Frame::explore(Index station, PlanePoint point, std::size_t first_trial, int depth) {
  const Mark mark{placed_.size(), oriented_.size()};
  put(station, point);
  double misfit = 0;
  Index fork = kNone;
  Intersection::Result fork_result;
  for (std::size_t next = first_trial; next < placed_.size() && placed_.size() < first_trial + kLargestTrial; ++next) {
    for (const Link& link : first_links(placed_[next])) {
      if (has(link.other)) continue;
      const auto result = intersect(link.other);
      --credit_;
      if (!result) {
        misfit += intersection_.size() > 1 ? 0.1 : 0;
      } else if (!result->mirror) {
        misfit += result->misfit;
        put(link.other, result->point);
      } else if (fork == kNone || has(fork)) {
        fork = link.other;
        fork_result = *result;
      }
    }
  }
  if (fork != kNone && !has(fork) && fork_result.mirror && depth > 0 && misfit < 0.01) {
    misfit += fork_result.misfit + std::min(explore(fork, fork_result.point, first_trial, depth - 1),
                                            explore(fork, *fork_result.mirror, first_trial, depth - 1));
  }
  take_back(mark);
  return misfit;
}

void Frame::decide_mirror(Index station) {
  constexpr Count kCreditOfSuccess = 500;
  const auto result = has(station) ? std::nullopt : intersect(station);
  if (!result || !result->mirror) return;
  // Observations that contradict each other never tell a side, however deep the search.
  for (int depth = 0; depth <= kDeepestTrial && (depth == 0 || credit_ > 0); depth += 2) {
    const double first = explore(station, result->point, placed_.size(), depth);
    const double second = explore(station, *result->mirror, placed_.size(), depth);
    if (std::max(first, second) > 4 * std::min(first, second) + 1e-3) {
      credit_ += kCreditOfSuccess;
      return put(station, first < second ? result->point : *result->mirror);
    }
  }
  if (!handedness_open_ || placed_.size() > 2) return;
  mirrored_ = true;
  put(station, result->point);
}

void Frame::take_back(Mark mark) {
  for (; placed_.size() > mark.stations; placed_.pop_back()) points_[placed_.back()] = kNowhere;
  for (; oriented_.size() > mark.families; oriented_.pop_back()) turns_[oriented_.back()] = 0;
  if (mark.stations > 0) return;
  woken_ = {};
  mirrored_ = false;
}

/// Stations lie in memory in no order, so what the next ones need is fetched in stages.
void Frame::prefetch_ready() const {
  if (ready_.size() < 7) return;
  prefetch(&survey_.links.start[ready_[6]]);
  for (const Link& link : first_links(ready_[4])) prefetch(&link);
  for (const Link& link : first_links(ready_[2])) prefetch(&points_[link.other]);
}

void Frame::grow(bool use_lengths) {
  use_lengths_ = use_lengths;
  woken_.families = oriented_.size();
  for (std::size_t next = woken_.stations; next < placed_.size(); ++next) orient_families_at(placed_[next]);
  const auto take = [](std::deque<Index>& queue) {
    const Index front = queue.front();
    queue.pop_front();
    return front;
  };
  while (true) {
    for (; woken_.stations < placed_.size(); ++woken_.stations) wake_neighbours(placed_[woken_.stations]);
    for (; woken_.families < oriented_.size(); ++woken_.families) {
      for (const Index station : family_stations_[oriented_[woken_.families]]) {
        if (!has(station)) ready_.push_back(station);
      }
    }
    if (!ready_.empty()) {
      prefetch_ready();
      queued_[ready_.front()] = false;
      attempt(take(ready_), false);
    } else if (!weak_.empty()) {
      attempt(take(weak_), true);
    } else if (!ambiguous_.empty()) {
      decide_mirror(take(ambiguous_));
    } else {
      return;
    }
  }
}

}  // namespace struve
