#include "solver/quality/inspection.hpp"

#include "support/disjoint_sets.hpp"

namespace struve {
namespace {

/// Adds sections in breadth-first order. One that meets a station a second time closes the shortest ring with those
/// added before it, or, if that takes too long to find, the ring through the breadth-first tree.
class LoopFinder {
 public:
  LoopFinder(const Job& job, const Start& start, Kind kind, Loops& result)
      : job_(job),
        start_(start),
        kind_(kind),
        result_(result),
        nodes_(job.station_count(), {}),
        added_(job.observation_count()) {
    sections_ = gather_lists<Index>(job.station_count(), [&](const auto& add) {
      for (Index index = 0; index < job.observation_count(); ++index) {
        if (!is_section(index)) continue;
        add(observation(index).from, index);
        add(observation(index).to, index);
      }
    });
  }

  void run() {
    for (Index root = 0; root < size_of(nodes_); ++root) {
      if (nodes_[root].depth != kNone) continue;
      nodes_[root].depth = 0;
      for (std::vector<Index> level{root}; !level.empty();) level = next_level(level);
    }
  }

 private:
  static constexpr std::size_t kLongestSearch = 3000;
  struct Node {
    Index depth = kNone;
    Index to_parent = kNone;
    Index search = kNone;  // the last that reached it
    Index reached_by = kNone;
  };

  [[nodiscard]] Observation observation(Index index) const { return job_.network.observations[index]; }
  [[nodiscard]] Index other_end(Index section, Index station) const {
    return observation(section).from + observation(section).to - station;
  }
  [[nodiscard]] bool is_section(Index index) const {
    if (observation(index).kind != kind_ || !start_.selection.uses(index)) return false;
    return kind_ != Kind::dx ||
           (starts_vector(job_.network, index) && start_.selection.uses(index + 1) && start_.selection.uses(index + 2));
  }

  std::vector<Index> next_level(const std::vector<Index>& level) {
    std::vector<Index> next;
    for (const Index station : level) {
      for (const Index section : sections_[station]) {
        if (added_[section]) continue;
        const Index other = other_end(section, station);
        if (nodes_[other].depth == kNone) {
          nodes_[other].depth = nodes_[station].depth + 1;
          nodes_[other].to_parent = section;
          next.push_back(other);
        } else {
          close(section, sections_[station].size() < sections_[other].size() ? station : other);
        }
        added_[section] = true;
      }
    }
    return next;
  }

  /// The sections that lead from `goal` to `start`; empty if the search gives up.
  std::vector<Index> shortest_path(Index search, Index start, Index goal) {
    std::vector<Index> queue{start};
    nodes_[start].search = search;
    std::size_t steps = 0;
    for (std::size_t next = 0; next < queue.size() && nodes_[goal].search != search; ++next) {
      if (steps + sections_[queue[next]].size() > kLongestSearch) continue;
      steps += sections_[queue[next]].size();
      for (const Index section : sections_[queue[next]]) {
        const Index other = other_end(section, queue[next]);
        if (!added_[section] || std::exchange(nodes_[other].search, search) == search) continue;
        nodes_[other].reached_by = section;
        queue.push_back(other);
      }
    }
    std::vector<Index> path;
    if (nodes_[goal].search != search) return path;
    for (Index station = goal; station != start; station = other_end(path.back(), station))
      path.push_back(nodes_[station].reached_by);
    return path;
  }

  [[nodiscard]] std::vector<Index> tree_path(Index start, Index goal) const {
    std::vector<Index> up;
    std::vector<Index> down;
    while (start != goal) {
      const bool from_goal = nodes_[goal].depth >= nodes_[start].depth;
      Index& station = from_goal ? goal : start;
      station = other_end((from_goal ? up : down).emplace_back(nodes_[station].to_parent), station);
    }
    up.insert(up.end(), down.rbegin(), down.rend());
    return up;
  }

  void close(Index closing, Index start) {
    Index station = other_end(closing, start);
    std::vector<Index> path = shortest_path(closing, start, station);
    if (path.empty()) path = tree_path(start, station);
    path.push_back(closing);
    Loop loop{.kind = kind_, .closing = closing};
    for (const Index section : path) {
      result_.stations.items.push_back(station);
      for (int component = 0; component < (kind_ == Kind::dx ? 3 : 1); ++component) {
        loop.misclosure[component] += (observation(section).from == station ? 1 : -1) *
                                      job_.row(start_.estimate, observation(section + component)).misclosure;
        loop.sigma[component] = std::hypot(loop.sigma[component], observation(section + component).sigma);
      }
      station = other_end(section, station);
    }
    result_.stations.close_list();
    result_.loops.push_back(loop);
  }

  const Job& job_;
  const Start& start_;
  Kind kind_;
  Loops& result_;
  Lists<Index> sections_;
  LargeVector<Node> nodes_;
  std::vector<bool> added_;
};

}  // namespace

double Loop::standardized() const {
  double largest = 0;
  for (int component = 0; component < 3 && sigma[component] > 0; ++component)
    largest = std::max(largest, std::abs(misclosure[component]) / sigma[component]);
  return largest;
}

Loops find_loops(const Job& job, const Start& start) {
  Loops loops;
  for (const Kind kind : {Kind::height_difference, Kind::dx}) LoopFinder(job, start, kind, loops).run();
  return loops;
}

std::vector<ConnectedPart> find_connected_parts(const Job& job, const Start& start) {
  const Network& network = job.network;
  DisjointSets sets(job.station_count());
  LargeVector<Index> observations(job.station_count());
  for (Index index = 0; index < job.observation_count(); ++index) {
    const Observation& own = network.observations[index];
    if (!start.selection.uses(index) || own.from == kNone) continue;
    ++observations[own.from];
    network.for_stations(own, [&](Index station) { sets.join(own.from, station); });
  }
  std::vector<ConnectedPart> parts(job.station_count());
  for (Index station = 0; station < job.station_count(); ++station) {
    ConnectedPart& part = parts[sets.find(station)];
    part = {sets.find(station), part.stations + 1, part.fixed + (network.stations[station].fixed != 0 ? 1 : 0),
            part.observations + observations[station]};
  }
  std::erase_if(parts, [](const ConnectedPart& part) { return part.observations == 0; });
  std::ranges::stable_sort(parts, std::greater(), &ConnectedPart::stations);
  return parts;
}

}  // namespace struve
