#include "tests/support/oracle.hpp"

#include <algorithm>
#include <stdexcept>

#include "solver/network/model.hpp"
#include "tests/support/oracle_algebra.hpp"

namespace struve::test {
namespace {

constexpr int kMostIterations = 40;
/// Metres: a thousandth of what the product is held to.
constexpr double kSettled = 1e-7;
/// Weak geometry magnifies the rounding of the coordinates. Steps that have stopped shrinking may be this long.
constexpr double kSettledInRounding = 2e-5;

/// Used observations that are correlated with each other: consecutive rows of A.
struct Block {
  std::vector<Index> rows;
  DenseMatrix root;  ///< L, with L Lᵀ their correlation matrix
};

/// The equations at one position. Orientations and parameters are counted in units that act like metres.
struct Equations {
  DenseMatrix geometry;  ///< A with rows of unit length
  DenseMatrix weighted;
  DenseMatrix misclosures;  ///< weighted
  std::vector<Extended> units;
  double rounding = 0;
};

/// The length of a row: its gradient at the targets. At the standpoint it also holds the turn of the meridian, which
/// grows without bound towards a pole.
double length_of(const Row& row) {
  double squares = 0;
  for (const Row::End& end : row.station_terms().subspan(row.end_count > 1 ? 1 : 0))
    squares += dot(end.gradient, end.gradient);
  return std::sqrt(squares);
}

/// Splits the free motions G into those that the datum coordinates W can fill and those that they do not notice.
class DatumFit {
 public:
  /// A motion that is only nearly free stirs all stations a little, so the limit grows with the neglected pivot.
  DatumFit(const DenseMatrix& motions, std::vector<Index> columns, double neglected_pivot)
      : motions_(motions),
        columns_(std::move(columns)),
        fit_(motions.pick_rows(columns_)),
        filled_(fit_.rank(std::clamp(30 * neglected_pivot, 1e-6, 1e-2))) {}

  [[nodiscard]] Index filled() const { return filled_; }
  [[nodiscard]] DenseMatrix unfilled_motions() const { return motions_ * fit_.null_space(filled_); }
  /// G (WG)⁺ W X: the motion that comes nearest to each column of X.
  [[nodiscard]] DenseMatrix nearest_motion(const DenseMatrix& shifts) const {
    return motions_ * fit_.solve(shifts.pick_rows(columns_), filled_);
  }

 private:
  DenseMatrix motions_;
  std::vector<Index> columns_;
  PivotedQr fit_;
  Index filled_;
};

/// Both factorizations at one position. The geometry chooses independent columns, and only those are weighted.
struct Factors {
  Factors(const Equations& equations, const OracleTask& task)
      : geometry(equations.geometry),
        rank(std::clamp(equations.geometry.columns() - task.preferred_defect, geometry.rank(task.surely_determined),
                        geometry.rank(kSurelyFree))),
        motions(geometry.null_space(rank)),
        weighted(without_dependent(equations.weighted)) {}

  [[nodiscard]] DenseMatrix without_dependent(DenseMatrix matrix) const {
    for (const Index column : geometry.order().subspan(rank)) {
      for (Index row = 0; row < matrix.rows(); ++row) matrix(row, column) = 0;
    }
    return matrix;
  }

  PivotedQr geometry;
  Index rank;
  DenseMatrix motions;
  PivotedQr weighted;
};

class Oracle {
 public:
  Oracle(const Network& network, const OracleTask& task) : network_(network), task_(task), estimate_(network) {
    for (Index index = 0; index < size_of(network.observations); ++index) {
      if (!task.used[index]) continue;
      indices_.push_back(index);
      observations_.push_back(network.observations[index]);
    }
    number_unknowns();
    factor_correlations();
    take_start();
  }

  OracleSolution solve() {
    double previous = INFINITY;
    for (int iteration = 1; iteration <= kMostIterations; ++iteration) {
      const Equations equations = linearize_all();
      if (!std::isfinite(equations.weighted.norm() + equations.misclosures.norm())) break;
      const Factors factors(equations, task_);
      const DatumFit datum(factors.motions, columns_of(task_.datum), factors.geometry.pivot(factors.rank));
      const DenseMatrix step = step_in_datum(factors.weighted.solve(equations.misclosures, factors.rank), datum);
      const auto length = static_cast<double>(step.norm());
      if (!(length < 1e7)) break;
      advance(step, equations.units);
      if (length < kSettled || (length < kSettledInRounding && length >= previous))
        return sum_up(equations, factors, datum, iteration);
      previous = length;
    }
    return {};
  }

 private:
  [[nodiscard]] Index station_count() const { return size_of(network_.stations); }

  /// Coordinates come first.
  void number_unknowns() {
    station_columns_.assign(station_count(), {kNone, kNone, kNone});
    series_columns_.assign(network_.series_station.size(), kNone);
    parameter_columns_.assign(network_.parameters.size(), kNone);
    const auto enter = [&](Index& column) { column = column == kNone ? unknowns_++ : column; };
    for (const Observation& observation : observations_) {
      network_.for_stations(observation, [&](Index station) {
        for (int axis = 0; axis < 3; ++axis) {
          if (has_axis(axes_of(network_, observation) & ~network_.stations[station].fixed, axis))
            enter(station_columns_[station][axis]);
        }
      });
    }
    coordinates_ = unknowns_;
    for (const Observation& observation : observations_) {
      if (observation.series != kNone) enter(series_columns_[observation.series]);
      network_.for_parameters(observation, [&](Index parameter) {
        if (!network_.parameters[parameter].fixed) enter(parameter_columns_[parameter]);
      });
    }
  }

  template <class Visit>
  void for_coordinates(const Visit& visit) const {
    for (Index station = 0; station < station_count(); ++station) {
      for (int axis = 0; axis < 3; ++axis) {
        if (station_columns_[station][axis] != kNone) visit(station, axis, station_columns_[station][axis]);
      }
    }
  }

  [[nodiscard]] std::vector<Index> columns_of(const std::vector<Axes>& axes) const {
    std::vector<Index> columns;
    for_coordinates([&](Index station, int axis, Index column) {
      if (has_axis(axes[station], axis)) columns.push_back(column);
    });
    return columns;
  }

  void factor_correlations() {
    for (const CorrelatedGroup& group : network_.correlated) {
      std::vector<Index> rows;
      for (Index row = 0; row < size_of(indices_); ++row) {
        if (indices_[row] >= group.first && indices_[row] < group.first + group.count) rows.push_back(row);
      }
      DenseMatrix correlation(size_of(rows), size_of(rows));
      for (Index one = 0; one < size_of(rows); ++one) {
        for (Index other = 0; other <= one; ++other) {
          correlation(one, other) =
              network_.correlation(group, indices_[rows[one]] - group.first, indices_[rows[other]] - group.first);
        }
      }
      blocks_.push_back({rows, cholesky_factor(correlation)});
    }
  }

  /// Each series is oriented by its longest sight.
  void take_start() {
    for_coordinates([&](Index station, int axis, Index /*column*/) {
      Vector3 position = estimate_.position(station);
      position[axis] = task_.start[station][axis];
      estimate_.place(station, position);
    });
    std::ranges::fill(estimate_.orientations, 0);
    std::vector<double> least_gradient(series_columns_.size(), INFINITY);
    for (const Observation& observation : observations_) {
      Row row;
      linearize(estimate_, observation, row);
      if (observation.series == kNone || length_of(row) >= least_gradient[observation.series]) continue;
      least_gradient[observation.series] = length_of(row);
      estimate_.orientations[observation.series] -= row.misclosure;
    }
  }

  /// Replaces the rows of each block by `change(root, rows)`.
  template <class Change>
  [[nodiscard]] DenseMatrix by_blocks(DenseMatrix matrix, const Change& change) const {
    for (const Block& block : blocks_) {
      const DenseMatrix changed = change(block.root, matrix.pick_rows(block.rows));
      for (Index column = 0; column < matrix.columns(); ++column) {
        for (Index member = 0; member < changed.rows(); ++member)
          matrix(block.rows[member], column) = changed(member, column);
      }
    }
    return matrix;
  }

  void enter_derivatives(const Observation& observation, const Row& row, Index at, DenseMatrix& design) const {
    const auto add = [&](Index column, double derivative) {
      if (column != kNone) design(at, column) += derivative;
    };
    for (const Row::End& end : row.station_terms()) {
      for (int axis = 0; axis < 3; ++axis) add(station_columns_[end.station][axis], end.gradient[axis]);
    }
    for (const EquationTerm& term : row.parameter_terms()) add(parameter_columns_[term.parameter], term.coefficient);
    if (observation.series != kNone) add(series_columns_[observation.series], -1);
  }

  [[nodiscard]] Equations linearize_all() const {
    const Index count = size_of(observations_);
    DenseMatrix design(count, unknowns_);
    DenseMatrix misclosures(count, 1);
    std::vector<Extended> lengths(count);
    double rounding = 0;
    for (Index at = 0; at < count; ++at) {
      const Observation& observation = observations_[at];
      Row row;
      linearize(estimate_, observation, row);
      enter_derivatives(observation, row, at, design);
      misclosures(at, 0) = Extended{row.misclosure} / observation.sigma;
      lengths[at] = length_of(row);
      for (const Row::End& end : row.station_terms())
        rounding += square(0x1p-51 * norm(estimate_.cartesian(end.station)) * length_of(row) / observation.sigma);
    }

    std::vector<Extended> units(unknowns_, 1);
    for (Index column = coordinates_; column < unknowns_; ++column) {
      Extended largest = 0;
      for (Index at = 0; at < count; ++at) {
        if (lengths[at] > 0) largest = std::max(largest, std::abs(design(at, column)) / lengths[at]);
      }
      if (largest > 0) units[column] = 1 / largest;
      for (Index at = 0; at < count; ++at) design(at, column) *= units[column];
    }

    DenseMatrix geometry = design;
    for (Index at = 0; at < count; ++at) {
      const Extended length = lengths[at] > 0 ? lengths[at] : design.row_norm(at);
      for (Index column = 0; column < unknowns_ && length > 0; ++column) {
        geometry(at, column) /= length;
        design(at, column) /= observations_[at].sigma;
      }
    }
    return {std::move(geometry), by_blocks(std::move(design), solve_lower),
            by_blocks(std::move(misclosures), solve_lower), std::move(units), std::sqrt(rounding)};
  }

  /// Of all steps that fit equally, the one that ends nearest to the given datum coordinates, and then the shortest.
  [[nodiscard]] DenseMatrix step_in_datum(const DenseMatrix& step, const DatumFit& datum) const {
    DenseMatrix change = step;
    for_coordinates([&](Index station, int axis, Index column) {
      change(column, 0) += estimate_.shift_from(station, network_.stations[station].given)[axis];
    });
    const DenseMatrix placed = step - datum.nearest_motion(change);
    const DenseMatrix unfilled = datum.unfilled_motions();
    return placed - unfilled * (unfilled.transposed() * placed);
  }

  void advance(const DenseMatrix& step, const std::vector<Extended>& units) {
    const auto of = [&](Index column) {
      return column == kNone ? 0 : static_cast<double>(step(column, 0) * units[column]);
    };
    for (Index station = 0; station < station_count(); ++station) {
      const auto [north, east, up] = station_columns_[station];
      if (std::max({north, east, up}) != kNone) estimate_.move(station, {of(north), of(east), of(up)});
    }
    for (Index series = 0; series < size_of(series_columns_); ++series)
      estimate_.orientations[series] += of(series_columns_[series]);
    for (Index parameter = 0; parameter < size_of(parameter_columns_); ++parameter)
      estimate_.parameters[parameter] += of(parameter_columns_[parameter]);
  }

  /// With U the orthonormal columns of the weighted A, the diagonal of Qvv P is that of I − (L U)(L⁻ᵀ U)ᵀ.
  [[nodiscard]] std::vector<double> redundancy_numbers(const DenseMatrix& basis) const {
    const DenseMatrix left = by_blocks(basis, [](const auto& root, const auto& rows) { return root * rows; });
    const DenseMatrix right = by_blocks(basis, solve_lower_transposed);
    std::vector<double> numbers(network_.observations.size(), NAN);
    for (Index at = 0; at < basis.rows(); ++at) {
      Extended number = 1;
      for (Index column = 0; column < basis.columns(); ++column) number -= left(at, column) * right(at, column);
      numbers[indices_[at]] = static_cast<double>(number);
    }
    return numbers;
  }

  /// A row of `moduli` belongs to an unknown, and the scalar product of two is their cofactor.
  [[nodiscard]] std::vector<OracleStation> stations(const DenseMatrix& moduli, const DenseMatrix& loose) const {
    std::vector<OracleStation> all(station_count());
    for (Index station = 0; station < station_count(); ++station) all[station].position = estimate_.position(station);
    for_coordinates([&](Index station, int axis, Index column) {
      all[station].free |= axis_bit(axis);
      all[station].looseness[axis] = static_cast<double>(loose.row_norm(column));
      for (int other = 0; other < 3; ++other) {
        const Index partner = station_columns_[station][other];
        Extended sum = 0;
        for (Index term = 0; term < moduli.columns() && partner != kNone; ++term)
          sum += moduli(column, term) * moduli(partner, term);
        all[station].cofactors[axis][other] = static_cast<double>(sum);
      }
    });
    return all;
  }

  [[nodiscard]] OracleSolution sum_up(const Equations& equations, const Factors& factors, const DatumFit& datum,
                                      int iterations) const {
    const Index rank = factors.rank;
    const DenseMatrix held_moduli = factors.weighted.moduli(rank);
    const DenseMatrix moduli = held_moduli - datum.nearest_motion(held_moduli);
    const DenseMatrix loose =
        DatumFit(factors.motions, columns_of(task_.core), factors.geometry.pivot(rank)).unfilled_motions();
    const DenseMatrix residuals =
        equations.weighted * factors.weighted.solve(equations.misclosures, rank) - equations.misclosures;
    OracleSolution solution{.converged = true,
                            .iterations = iterations,
                            .defect = unknowns_ - rank,
                            .datum_defect = datum.filled(),
                            .redundancy = size_of(observations_) - rank,
                            .vpv = square(static_cast<double>(residuals.norm())),
                            .stations = stations(moduli, loose),
                            .redundancy_numbers = redundancy_numbers(equations.weighted * held_moduli),
                            .neglected_pivot = factors.geometry.pivot(rank),
                            .weakest_pivot = rank > 0 ? factors.geometry.pivot(rank - 1) : 1,
                            .neglected_load = static_cast<double>((equations.weighted * factors.motions).norm()),
                            .rounding = equations.rounding};
    for (Index parameter = 0; parameter < size_of(parameter_columns_); ++parameter) {
      OracleParameter& own = solution.parameters.emplace_back(OracleParameter{estimate_.parameters[parameter]});
      const Index column = parameter_columns_[parameter];
      if (column == kNone) continue;
      own.error = static_cast<double>(moduli.row_norm(column) * equations.units[column]);
      own.looseness = static_cast<double>(loose.row_norm(column));
    }
    const DenseMatrix columns = equations.weighted.transposed();
    for (Index column = 0; column < unknowns_; ++column) {
      const Extended modulus = std::max(held_moduli.row_norm(column), moduli.row_norm(column));
      const auto root = static_cast<double>(columns.row_norm(column) * modulus);
      solution.inflation = std::max(solution.inflation, square(root));
    }
    return solution;
  }

  const Network& network_;
  const OracleTask& task_;
  Estimate estimate_;
  std::vector<Observation> observations_;  // the used ones
  std::vector<Index> indices_;             // theirs in the network
  std::vector<Block> blocks_;
  std::vector<std::array<Index, 3>> station_columns_;
  std::vector<Index> series_columns_;
  std::vector<Index> parameter_columns_;
  Index coordinates_ = 0;
  Index unknowns_ = 0;
};

}  // namespace

OracleTask::OracleTask(const Network& network) {
  for (Index index = 0; index < size_of(network.observations); ++index)
    used.push_back(!network.observations[index].ignored);
  for (const Station& station : network.stations) {
    start.push_back(station.given);
    datum.push_back(station.datum);
  }
  core = datum;
}

OracleSolution consult_oracle(const Network& network, const OracleTask& task) {
  const auto is_geocentric = [](const Station& station) { return station.geocentric_axes; };
  if (!network.contributions.empty() || std::ranges::any_of(network.stations, is_geocentric))
    throw std::invalid_argument("the oracle knows neither contributions nor geocentric axes");
  return Oracle(network, task).solve();
}

}  // namespace struve::test
