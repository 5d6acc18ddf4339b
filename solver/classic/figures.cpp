#include "solver/classic/figures.hpp"

#include <map>
#include <random>

#include "partition/graph.hpp"

namespace struve {
namespace {

/// Tells exactly whether a figure's condition follows from earlier ones. Its derivative by the squared side ij is λᵢλⱼ,
/// where λ are the signed areas of the four triangles. The rank is that for any general coordinates, so random integers
/// modulo a prime serve, and there is no rounding to judge.
class Independence {
 public:
  Independence(Index station_count, Index side_count) : places_(station_count), rows_(side_count) {
    std::mt19937_64 random(1816);
    for (auto& [x, y] : places_) std::tie(x, y) = std::pair(random() % kPrime, random() % kPrime);
  }

  bool admit(const Figure& figure, std::span<const Index> age) {
    std::array<Residue, 4> areas{};
    for (int corner = 0; corner < 4; ++corner) {
      const auto place = [&](int step) { return places_[figure.stations[(corner + step) % 4]]; };
      const auto apart = [&](int step, int axis) { return minus(place(step)[axis], place(1)[axis]); };
      const Residue area = minus(times(apart(2, 0), apart(3, 1)), times(apart(2, 1), apart(3, 0)));
      areas[corner] = corner % 2 == 0 ? area : minus(0, area);
    }
    Row row;
    for (int side = 0; side < 6; ++side)
      row[age[figure.sides[side]]] = times(areas[Figure::kEnds[side][0]], areas[Figure::kEnds[side][1]]);
    while (!row.empty()) {
      const auto [newest, lead] = *row.begin();
      Row& known = rows_[newest];
      if (known.empty()) {
        known = std::move(row);
        return true;
      }
      for (auto& [side, value] : row) value = times(value, known.begin()->second);
      for (const auto& [side, value] : known) row[side] = minus(row[side], times(value, lead));
      std::erase_if(row, [](const auto& entry) { return entry.second == 0; });
    }
    return false;
  }

 private:
  using Residue = std::uint64_t;
  using Row = std::map<Index, Residue, std::greater<>>;
  static constexpr Residue kPrime = (Residue{1} << 61) - 1;
  static Residue times(Residue first, Residue second) {
    return static_cast<Residue>(static_cast<__uint128_t>(first) * second % kPrime);
  }
  static Residue minus(Residue first, Residue second) { return (first + kPrime - second) % kPrime; }

  std::vector<std::array<Residue, 2>> places_;
  std::vector<Row> rows_;  // by their newest side
};

/// The pebble game of Jacobs and Hendrickson. Each station has two freedoms, and a side takes one of them away unless
/// its ends cannot gather four.
class PebbleGame {
 public:
  explicit PebbleGame(Index station_count)
      : covered_(station_count), visited_(station_count), came_from_(station_count) {}

  bool admit(Index first, Index second) {
    while (!covered_[first].empty() || !covered_[second].empty()) {
      reached_.clear();
      if (fetch(first, second) || fetch(second, first)) continue;
      condense(first, second);
      return false;
    }
    covered_[second].push_back(first);
    return true;
  }

 private:
  /// Brings a free pebble to `station` by reversing a path of sides, and takes none from `spared`.
  bool fetch(Index station, Index spared) {
    visited_[station] = visited_[spared] = ++search_;
    reached_.push_back(station);
    for (std::size_t next = reached_.size() - 1; next < reached_.size(); ++next) {
      for (Index other : covered_[reached_[next]]) {
        if (std::exchange(visited_[other], search_) == search_) continue;
        came_from_[other] = reached_[next];
        reached_.push_back(other);
        if (covered_[other].size() == 2) continue;
        for (; other != station; other = came_from_[other]) {
          std::erase(covered_[came_from_[other]], other);
          covered_[other].push_back(came_from_[other]);
        }
        return true;
      }
    }
    return false;
  }

  /// The stations that a failed search reached are one rigid body, and any other bracing of it is as good. Hanging them
  /// all on the same two keeps later searches short: without it, each would cross the whole network.
  void condense(Index first, Index second) {
    for (const Index station : reached_) covered_[station] = {first, second};
    covered_[first] = {};
    covered_[second] = {first};
  }

  std::vector<std::vector<Index>> covered_;  // the sides that each station's pebbles lie on
  std::vector<Count> visited_;
  std::vector<Index> came_from_;
  std::vector<Index> reached_;
  Count search_ = 0;
};

Graph graph_of(Index station_count, std::span<const Side> sides) {
  return make_graph(station_count, [&](const auto& join) {
    for (const auto& [first, second] : sides) join(first, second);
  });
}

/// The sides in the order in which a breadth-first walk completes them, which keeps both eliminations local.
std::vector<Index> sides_by_age(const Graph& graph, std::span<const Side> sides) {
  std::vector<Index> rank(graph.size(), kNone);
  std::vector<Index> queue;
  const auto reach = [&](Index station) {
    if (rank[station] != kNone) return;
    rank[station] = size_of(queue);
    queue.push_back(station);
  };
  for (Index root = 0, next = 0; root < graph.size(); ++root) {
    for (reach(root); next < size_of(queue); ++next) std::ranges::for_each(graph[queue[next]], reach);
  }
  std::vector<Index> order(sides.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::sort(order, {}, [&](Index side) {
    const auto [early, late] = std::minmax(rank[sides[side].first], rank[sides[side].second]);
    return std::pair(late, early);
  });
  return order;
}

std::vector<Index> common_later(std::span<const Index> first, std::span<const Index> second, Index after) {
  std::vector<Index> common;
  std::set_intersection(std::ranges::upper_bound(first, after), first.end(), second.begin(), second.end(),
                        std::back_inserter(common));
  return common;
}

}  // namespace

std::vector<Figure> independent_figures(Index station_count, std::span<const Side> sides) {
  const Graph graph = graph_of(station_count, sides);
  std::map<Side, Index> number;
  std::vector<Index> age(sides.size());
  for (const Index side : sides_by_age(graph, sides)) {
    age[side] = size_of(number);
    number[sides[side]] = side;
  }
  Independence independence(station_count, size_of(sides));
  std::vector<Figure> figures;
  for (const auto& [ends, side] : number) {
    const std::vector<Index> thirds = common_later(graph[ends.first], graph[ends.second], ends.second);
    for (const Index third : thirds) {
      for (const Index fourth : common_later(thirds, graph[third], third)) {
        Figure figure{{ends.first, ends.second, third, fourth}};
        std::ranges::transform(Figure::kEnds, figure.sides.begin(), [&](const auto& pair) {
          return number.at({figure.stations[pair[0]], figure.stations[pair[1]]});
        });
        if (independence.admit(figure, age)) figures.push_back(figure);
      }
    }
  }
  return figures;
}

Index redundant_side_count(Index station_count, std::span<const Side> sides) {
  PebbleGame game(station_count);
  Index count = 0;
  for (const Index side : sides_by_age(graph_of(station_count, sides), sides))
    count += game.admit(sides[side].first, sides[side].second) ? 0 : 1;
  return count;
}

}  // namespace struve
