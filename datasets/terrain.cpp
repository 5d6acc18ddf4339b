#include "datasets/terrain.hpp"

#include <boost/polygon/voronoi.hpp>
#include <unordered_set>

namespace struve {

LargeVector<Vector3> scatter_stations(Index count, Index even, Random& random) {
  constexpr double kSpacing = 1500;
  constexpr double kPlot = 30;  // each holds one station at most, in its middle half
  const double side = std::min(kSpacing * std::sqrt(count), 4e6);
  const auto anywhere = [&] { return Vector3{side * (random.uniform() - 0.5), side * (random.uniform() - 0.5), 0}; };
  std::vector<Vector3> towns(divide_up(count, 500));
  for (Vector3& town : towns) town = 0.95 * anywhere();

  LargeVector<Vector3> points;
  std::unordered_set<Count> taken(count);
  while (size_of(points) < count) {
    Vector3 point = anywhere();
    if (size_of(points) >= even && random.uniform() < 0.4) {
      const Index town = random.below(size_of(towns));
      point = towns[town] +
              std::min(kSpacing * (1 + town % 3 / 2.0), side / 8) * Vector3{random.normal(), random.normal(), 0};
    }
    const Count row = std::llround(point[kNorth] / kPlot);
    const Count column = std::llround(point[kEast] / kPlot);
    if (!taken.insert(row * (1 << 24) + column).second) continue;
    points.push_back({kPlot * (static_cast<double>(row) + random.uniform() / 2),
                      kPlot * (static_cast<double>(column) + random.uniform() / 2), 0});
  }
  return points;
}

Graph triangulate(std::span<const Vector3> points) {
  boost::polygon::voronoi_diagram<double> diagram;
  {
    boost::polygon::default_voronoi_builder builder;  // exact on integers: centimetres here
    for (const Vector3& point : points)
      builder.insert_point(static_cast<int>(100 * point[kNorth]), static_cast<int>(100 * point[kEast]));
    builder.construct(&diagram);
  }
  return make_graph(size_of(points), [&](const auto& join) {
    for (std::size_t edge = 0; edge < diagram.edges().size(); edge += 2) {  // twins follow each other
      const auto& half = diagram.edges()[edge];
      join(static_cast<Index>(half.cell()->source_index()), static_cast<Index>(half.twin()->cell()->source_index()));
    }
  });
}

}  // namespace struve
