#include "solver/quality/local_errors.hpp"

#include "solver/adjust/equations.hpp"

namespace struve {
namespace {

/// A node's share, on its coordinates in their order.
struct Share {
  Index at = kNone;
  SymmetricBlock block{};
};

/// A series of which only some directions have been seen.
struct OpenSeries {
  struct Coupling {
    Index at;
    Vector3 values;
  };

  Vector3& coupling(Index at) {
    const auto found = std::ranges::find(couplings, at, &Coupling::at);
    return found != couplings.end() ? found->values : couplings.emplace_back(Coupling{at, {}}).values;
  }

  Index series = kNone;
  Index seen = 0;
  double weight = 0;
  std::vector<Coupling> couplings;
};

/// The shares of a stretch of the input.
class Collector {
 public:
  explicit Collector(const Linearization& at) : at_(at) {}

  void collect(Index first, Index last) {
    for_input_stretch(at_, first, last, [&](const Equations& equations) { add(equations); });
    turn_to(kNone);
  }

  /// Takes over what another has left open.
  void merge(Collector& other) {
    for (const auto& [series, part] : std::exchange(other.open_, {})) {
      turn_to(series);
      current_.seen += part.seen;
      current_.weight += part.weight;
      for (const auto& [at, values] : part.couplings) current_.coupling(at) = current_.coupling(at) + values;
    }
    turn_to(kNone);
  }

  std::vector<Share> shares;

 private:
  struct End {
    Index at;
    Index row;
    Vector3 values;
  };

  void add(const Equations& equations) {
    ends_.clear();
    for (Index row = 0; row < equations.size(); ++row) {
      for (const Equations::Term& term : equations.terms(row)) {
        if (!term.is_coordinate) continue;
        if (term.within == 0) ends_.push_back({term.at, row, {}});
        ends_.back().values[term.within] = term.value;
      }
    }
    if (equations.size() > 1) std::ranges::sort(ends_, {}, [](const End& end) { return std::pair(end.at, end.row); });
    for (std::size_t first = 0, last = 0; first < ends_.size(); first = last) {
      while (last < ends_.size() && ends_[last].at == ends_[first].at) ++last;
      const std::span<const End> ends = std::span(ends_).subspan(first, last - first);
      for (const End& end : ends) {
        Vector3 weighted{};
        for (const End& other : ends) weighted = weighted + equations.weights(end.row)[other.row] * other.values;
        add_product(end.at, end.values, weighted);
      }
    }
    for (Index row = 0; row < equations.size(); ++row) {
      if (equations[row].record->observation.series != kNone) couple(equations, row);
    }
  }

  void couple(const Equations& equations, Index row) {
    const std::span<const double> weights = equations.weights(row);
    turn_to(equations[row].record->observation.series);
    ++current_.seen;
    const double coefficient = 1 / equations[row].sigma;  // but for its sign
    for (Index other = 0; other < equations.size(); ++other) {
      if (equations[other].record->observation.series == current_.series)
        current_.weight += coefficient * weights[other] / equations[other].sigma;
    }
    for (const End& end : ends_) {
      if (weights[end.row] == 0) continue;
      Vector3& sum = current_.coupling(end.at);
      sum = sum + coefficient * weights[end.row] * end.values;
    }
  }

  /// Eliminates the current series' orientation if it is complete, and else puts it by.
  void turn_to(Index series) {
    if (series == current_.series) return;
    if (current_.series != kNone && current_.seen < at_.layout.census.series[current_.series].size) {
      open_[current_.series] = current_;
    } else {
      for (const auto& [at, values] : current_.couplings) add_product(at, values, (-1 / current_.weight) * values);
    }
    current_.couplings.clear();
    current_ = {series, 0, 0, std::move(current_.couplings)};
    if (const auto found = open_.find(series); found != open_.end())
      current_ = std::move(open_.extract(found).mapped());
  }

  void add_product(Index at, const Vector3& left, const Vector3& right) {
    constexpr std::ptrdiff_t kLookBack = 12;  // the same few nodes come again and again
    const auto recent = shares.rbegin() + std::min(kLookBack, std::ssize(shares));
    const auto found = std::ranges::find(shares.rbegin(), recent, at, &Share::at);
    SymmetricBlock& block = found != recent ? found->block : shares.emplace_back(Share{at}).block;
    for (int row = 0; row < 3; ++row) {
      for (int column = 0; column <= row; ++column) block[packed(row, column)] += left[row] * right[column];
    }
  }

  const Linearization& at_;

  std::vector<End> ends_;
  OpenSeries current_;
  std::map<Index, OpenSeries> open_;
};

}  // namespace

LocalBlocks::LocalBlocks(const Linearization& at)
    : at_(at),
      entries_(std::ranges::count(at.layout.unknowns.stations, kAllAxes, &Unknowns::StationSlot::free) > 0 ? 6 : 3),
      sums_(entries_ * at.layout.plan.node_count()) {
  constexpr Index kPiece = Spool<Observation>::kPageRecords;
  constexpr Index kPiecesAtOnce = 16;
  const Network& network = at.job.network;
  const auto add = [&](Collector& collector) {
    constexpr std::size_t kAhead = 8;
    const std::vector<Share>& shares = collector.shares;
    for (std::size_t next = 0; next < shares.size(); ++next) {
      if (next + kAhead < shares.size()) prefetch(&sums_[entries_ * shares[next + kAhead].at]);
      for (Count entry = 0; entry < entries_; ++entry)
        sums_[entries_ * shares[next].at + entry] += shares[next].block[entry];
    }
    collector.shares.clear();
  };
  std::vector<Collector> collectors(kPiecesAtOnce, Collector(at));
  Collector crossing(at);  // the series that no piece has whole
  for (Count wave = 0; wave < at.job.observation_count(); wave += Count{kPiece} * kPiecesAtOnce) {
    const auto count =
        static_cast<Index>(std::min<Count>(Count{kPiece} * kPiecesAtOnce, at.job.observation_count() - wave));
    report(at.job.options.factor.progress, "computing local errors",
           static_cast<double>(wave) / at.job.observation_count());
    parallel_ranges(count, kPiece, [&](Index first, Index last) {
      collectors[first / kPiece].collect(static_cast<Index>(wave + first), static_cast<Index>(wave + last));
    });
    for (Collector& collector : collectors) {
      add(collector);
      crossing.merge(collector);
    }
    add(crossing);
  }

  const Unknowns& unknowns = at.layout.unknowns;
  for (const Contribution& contribution : network.contributions) {
    for (const auto& [row, column, value] : contribution.entries) {
      const Unknown& first = contribution.unknowns[row];
      const Unknown& second = contribution.unknowns[column];
      if (first.station == kNone || first.station != second.station || !unknowns.has(first) || !unknowns.has(second))
        continue;
      const Unknowns::StationSlot& slot = unknowns.stations[first.station];
      sums_[entries_ * slot.at + packed(slot.within(first.axis), slot.within(second.axis))] += value;
    }
  }
}

LocalNormals LocalBlocks::of(Index station) const {
  const Unknowns::StationSlot& slot = at_.layout.unknowns.stations[station];
  LocalNormals normals{};
  for (int row = 0; row < 3; ++row) {
    for (int column = 0; column <= row && has_axis(slot.free, row); ++column) {
      if (has_axis(slot.free, column))
        normals[packed(row, column)] = sums_[entries_ * slot.at + packed(slot.within(row), slot.within(column))];
    }
  }
  return normals;
}

LargeVector<std::array<float, 2>> LocalBlocks::errors() const {
  LargeVector<std::array<float, 2>> errors(at_.job.station_count());
  parallel_for(size_of(errors), [&](Index station) {
    errors[station] = local_errors_of(at_.estimate, station, at_.layout.unknowns.stations[station].free, of(station));
  });
  return errors;
}

std::array<float, 2> local_errors_of(const Estimate& estimate, Index station, Axes free, LocalNormals normals) {
  constexpr double kLeastDeterminant = 1e-12;  // of the product of the diagonal
  for (int axis = 0; axis < 3; ++axis) {
    if (!has_axis(free, axis)) normals[packed(axis, axis)] = 1e30;
  }
  const auto entry = [&](int row, int column) { return normals[packed(row % 3, column % 3)]; };
  SymmetricBlock inverse{};
  for (int row = 0; row < 3; ++row) {
    for (int column = 0; column <= row; ++column) {
      inverse[packed(row, column)] = entry(row + 1, column + 1) * entry(row + 2, column + 2) -
                                     entry(row + 1, column + 2) * entry(row + 2, column + 1);
    }
  }
  const double determinant = normals[0] * inverse[0] + normals[1] * inverse[1] + normals[3] * inverse[3];
  if (!(determinant > kLeastDeterminant * normals[0] * normals[2] * normals[5])) return {NAN, NAN};
  if (estimate.network().stations[station].geocentric_axes)
    inverse = along_local_axes(estimate.frame(station), inverse);
  return {static_cast<float>(std::sqrt(inverse[0] / determinant)),
          static_cast<float>(std::sqrt(inverse[2] / determinant))};
}

}  // namespace struve
