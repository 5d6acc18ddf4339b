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

struct Area {
  double value = 0;
  std::array<double, 6> derivatives{};  // by the figure's sides
};

/// Heron's A² = Π u and L'Huilier's tan²(E/4) = Π tan(u/2R), over u = s, s − a, s − b, s − c.
Area triangle_area(const Figure& figure, int corner, std::span<const double> lengths, std::optional<double> radius) {
  const auto side = [&](int index) { return lengths[figure.sides[kTriangles[corner][index]]]; };
  const double half = (side(0) + side(1) + side(2)) / 2;
  const std::array<double, 4> parts{half - side(0), half - side(1), half - side(2), half};
  double product = 1;
  for (const double part : parts) product *= radius ? std::tan(part / (2 * *radius)) : part;
  const double root = std::sqrt(product);
  Area area{radius ? 4 * square(*radius) * std::atan(root) : root};
  for (int part = 0; part < 4; ++part) {
    const double slope =
        radius ? 2 * *radius * root / ((1 + product) * std::sin(parts[part] / *radius)) : root / (2 * parts[part]);
    for (int index = 0; index < 3; ++index)
      area.derivatives[kTriangles[corner][index]] += (index == part ? -slope : slope) / 2;
  }
  return area;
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

  [[nodiscard]] Area evaluate(const Condition& condition) const {
    Area sum;
    for (int corner = 0; corner < 4; ++corner) {
      const Area area = triangle_area(condition.figure, corner, lengths_, radius_);
      if (!(area.value > 0))
        throw UnsolvableError(fmt::format("three sides of the figure {} make no triangle",
                                          list_names(network_.station_names, condition.figure.stations)));
      sum.value += condition.signs[corner] * area.value;
      for (int side = 0; side < 6; ++side) sum.derivatives[side] += condition.signs[corner] * area.derivatives[side];
    }
    return sum;
  }

  /// The sides alone do not say which triangles oppose which; the signs that close best do.
  [[nodiscard]] Condition orient(const Figure& figure) const {
    Condition best{.misclosure = INFINITY};
    for (int pattern = 1; pattern < 8; ++pattern) {
      Condition trial{figure, {1, 1 - 2 * (pattern % 2), 1 - 2 * (pattern / 2 % 2), 1 - 2 * (pattern / 4)}};
      trial.misclosure = evaluate(trial).value;
      if (std::abs(trial.misclosure) < std::abs(best.misclosure)) best = trial;
    }
    return best;
  }

  /// Solves (B P⁻¹ Bᵀ) k = −w for v = P⁻¹ Bᵀ k, with B at the current lengths. Returns the largest change in sigmas.
  double step(const FactorOptions& options) {
    std::vector<std::vector<Term>> columns(sides_.size());
    std::vector<double> right_side;
    for (const Condition& condition : result_.conditions) {
      Area area = evaluate(condition);
      for (int own = 0; own < 6; ++own) {
        const Index side = condition.figure.sides[own];
        columns[side].push_back({size_of(right_side), area.derivatives[own]});
        area.value -= area.derivatives[own] * (lengths_[side] - means_[side]);
      }
      right_side.push_back(-area.value);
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
