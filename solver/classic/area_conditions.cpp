#include "solver/classic/area_conditions.hpp"

#include <fmt/core.h>

#include "solver/linear/sparse_cholesky.hpp"
#include "solver/network/model.hpp"
#include "struve/errors.hpp"

namespace struve {
namespace {

constexpr int kMostIterations = 20;
/// The sides of the triangle opposite each corner.
constexpr std::array<std::array<int, 3>, 4> kTriangles{{{3, 4, 5}, {1, 2, 5}, {0, 2, 4}, {0, 1, 3}}};

using Sides = std::array<double, 6>;

/// Heron's A² = Π u and L'Huilier's tan²(E/4) = Π tan(u/2R), over u = s, s − a, s − b, s − c.
double triangle_area(const Sides& sides, int corner, std::optional<double> radius) {
  const auto side = [&](int index) { return sides[kTriangles[corner][index]]; };
  const double half = (side(0) + side(1) + side(2)) / 2;
  double product = 1;
  for (const double part : {half - side(0), half - side(1), half - side(2), half})
    product *= radius ? std::tan(part / (2 * *radius)) : part;
  return radius ? 4 * square(*radius) * std::atan(std::sqrt(product)) : std::sqrt(product);
}

/// A function of a figure's sides that is zero where they fit the surface.
struct Closure {
  double value = 0;
  Sides derivatives{};
};

/// The sum of the areas cannot serve: it vanishes with all its derivatives when the four stations lie on a circle, as
/// in a rectangle, and near there it has false roots. This determinant has its true root alone. It is that of the
/// scalar products of the three sides from the first corner, projected on the tangent plane there:
///   Mᵢⱼ = (q₀ᵢ + q₀ⱼ − qᵢⱼ) / 2 − q₀ᵢ q₀ⱼ / 4R², where q is a squared chord.
/// Its derivative by qᵢⱼ is a positive multiple of −λᵢλⱼ, with λ the signed areas of the triangles opposite the
/// corners.
Closure closure_of(const Sides& sides, std::optional<double> radius) {
  using Wide = long double;  // the determinant of a slender figure cancels by the square of its slenderness
  const Wide curvature = radius ? 1 / Wide{*radius} : 0;
  std::array<std::array<Wide, 4>, 4> squares{};
  for (int side = 0; side < 6; ++side) {
    const auto [from, to] = Figure::kEnds[side];
    const Wide chord = radius ? 2 * std::sin(sides[side] * curvature / 2) / curvature : sides[side];
    squares[from][to] = squares[to][from] = chord * chord;
  }
  const auto next = [](int corner) { return corner % 3 + 1; };
  const auto drop = [&](int corner) { return squares[0][corner] * curvature / 2; };  // below the tangent plane
  const auto product = [&](int row, int column) {
    return (squares[0][row] + squares[0][column] - squares[row][column]) / 2 - drop(row) * drop(column);
  };
  const auto cofactor = [&](int row, int column) {
    return product(next(row), next(column)) * product(next(next(row)), next(next(column))) -
           product(next(row), next(next(column))) * product(next(next(row)), next(column));
  };
  const auto over_corners = [](const auto& term) { return term(1) + term(2) + term(3); };

  Closure closure{
      static_cast<double>(over_corners([&](int corner) { return product(1, corner) * cofactor(1, corner); }))};
  for (int side = 0; side < 6; ++side) {
    const int from = Figure::kEnds[side][0];
    const int to = Figure::kEnds[side][1];
    const Wide by_square =
        from > 0 ? -cofactor(from, to)
                 : over_corners([&](int corner) { return cofactor(to, corner) * (1 - drop(corner) * curvature); });
    closure.derivatives[side] =
        static_cast<double>(by_square) * 2 * (radius ? *radius * std::sin(sides[side] / *radius) : sides[side]);
  }
  return closure;
}

class Trilateration {
 public:
  Trilateration(const Network& network, std::optional<double> radius) : network_(network), radius_(radius) {
    std::map<Side, Index> numbers;
    for (Index index = 0; index < size_of(network.observations); ++index) {
      const Observation& own = network.observations[index];
      side_of_.push_back(kNone);
      if (own.ignored) continue;
      bool plain = own.kind == Kind::distance && !own.correlated && !std::isnan(own.value);
      network.for_parameters(own, [&](Index /*parameter*/) { plain = false; });
      if (!plain)
        throw InputError(network.describe(network.place_of(index)) +
                         ": area conditions take only measured distances, uncorrelated and without parameters");
      const auto [entry, is_new] = numbers.try_emplace(std::minmax(own.from, own.to), size_of(sides_));
      if (is_new) {
        sides_.push_back(entry->first);
        means_.push_back(0);
        weights_.push_back(0);
      }
      const Index side = side_of_.back() = entry->second;
      weights_[side] += 1 / square(own.sigma);
      means_[side] += (own.value - means_[side]) / (square(own.sigma) * weights_[side]);
      result_.repeats += is_new ? 0 : 1;
    }
    if (sides_.empty() || !network.contributions.empty())
      throw InputError("area conditions need a network of distances alone");
  }

  ConditionAdjustment adjust(const FactorOptions& options) {
    lengths_ = means_;
    for (const Figure& figure : independent_figures(size_of(network_.stations), sides_))
      result_.conditions.push_back(orient(figure));
    result_.missing = redundant_side_count(size_of(network_.stations), sides_) - std::ssize(result_.conditions);
    for (int iteration = 0; !result_.conditions.empty() && step(options) > 1e-7; ++iteration) {
      if (iteration == kMostIterations)
        throw UnsolvableError("the area conditions do not converge: a side may be grossly wrong");
    }
    for (Index index = 0; index < size_of(side_of_); ++index) {
      const Observation& own = network_.observations[index];
      result_.corrections.push_back(own.ignored ? NAN : lengths_[side_of_[index]] - own.value);
      if (!own.ignored) result_.vpv += square(result_.corrections.back() / own.sigma);
    }
    return std::move(result_);
  }

 private:
  using Condition = ConditionAdjustment::Condition;

  [[nodiscard]] Sides sides_of(const Figure& figure) const {
    Sides sides{};
    std::ranges::transform(figure.sides, sides.begin(), [&](Index side) { return lengths_[side]; });
    return sides;
  }

  /// Two triangles oppose each other if the closure grows with the side between their opposite corners.
  [[nodiscard]] Condition orient(const Figure& figure) const {
    const Sides sides = sides_of(figure);
    const Closure closure = closure_of(sides, radius_);
    Condition condition{figure, {1}};
    for (int corner = 0; corner < 4; ++corner) {
      const double area = triangle_area(sides, corner, radius_);
      if (!(area > 0))
        throw UnsolvableError(fmt::format("three sides of the figure {} make no triangle",
                                          list_names(network_.station_names, figure.stations)));
      if (corner > 0) condition.signs[corner] = closure.derivatives[corner - 1] > 0 ? -1 : 1;
      condition.misclosure += condition.signs[corner] * area;
    }
    return condition;
  }

  /// Solves (B P⁻¹ Bᵀ) k = −w for v = P⁻¹ Bᵀ k, with B at the current lengths. Returns the largest change in sigmas.
  double step(const FactorOptions& options) {
    std::vector<std::vector<Term>> columns(sides_.size());
    std::vector<double> right_side;
    for (const Condition& condition : result_.conditions) {
      Closure closure = closure_of(sides_of(condition.figure), radius_);
      for (int own = 0; own < 6; ++own) {
        const Index side = condition.figure.sides[own];
        columns[side].push_back({size_of(right_side), closure.derivatives[own]});
        closure.value -= closure.derivatives[own] * (lengths_[side] - means_[side]);
      }
      right_side.push_back(-closure.value);
    }
    std::vector<Triplet> entries;
    for (Index side = 0; side < size_of(sides_); ++side) {
      for (const Term& row : columns[side]) {
        for (const Term& column : columns[side]) {
          if (column.unknown <= row.unknown)
            entries.push_back({row.unknown, column.unknown, row.coefficient * column.coefficient / weights_[side]});
        }
      }
    }
    const std::vector<double> correlates = SparseCholesky(size_of(right_side), entries, options).solve(right_side);
    double largest = 0;
    for (Index side = 0; side < size_of(sides_); ++side) {
      double length = means_[side];
      for (const auto& [condition, derivative] : columns[side])
        length += derivative * correlates[condition] / weights_[side];
      largest = std::max(largest, (std::abs(length - lengths_[side]) - 1e-11 * length) * std::sqrt(weights_[side]));
      lengths_[side] = length;
    }
    return largest;
  }

  const Network& network_;
  std::optional<double> radius_;
  std::vector<Side> sides_;
  std::vector<Index> side_of_;  // of each observation
  std::vector<double> means_;
  std::vector<double> weights_;
  std::vector<double> lengths_;
  ConditionAdjustment result_;
};

}  // namespace

ConditionAdjustment adjust_by_conditions(const Network& network, std::optional<double> radius,
                                         const FactorOptions& options) {
  return Trilateration(network, radius).adjust(options);
}

}  // namespace struve
