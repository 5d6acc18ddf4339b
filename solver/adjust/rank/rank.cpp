#include "solver/adjust/rank/rank.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "solver/adjust/assembly.hpp"
#include "solver/adjust/rank/mechanisms.hpp"
#include "solver/adjust/rank/motions.hpp"
#include "solver/adjust/rank/sketch.hpp"
#include "support/disjoint_sets.hpp"

namespace struve {
namespace {

/// Unknowns. So many, with no fixed station, do not all lie on one line by chance.
constexpr Index kLargeNetwork = 30000;

class Judge {
 public:
  Judge(const Job& job, const Selection& selection, const Layout& layout, const Estimate& estimate, const Parts& parts,
        bool general_position)
      : job_(job),
        unknowns_(layout.unknowns),
        sketch_(job, layout.census, estimate, general_position),
        at_(job, selection, layout, estimate, &sketch_),
        parts_(parts),
        motions_(at_, parts_) {
    find_defects();
  }

  /// How many motions of whole parts there are.
  [[nodiscard]] Count defect() const { return rank_.defect(); }

  Rank run(Factor* factor, Scrutiny scrutiny) {
    rank_.scrutiny = scrutiny;
    rank_.undetermined.resize(job_.station_count());
    rank_.undetermined_parameters.resize(job_.network.parameters.size());
    if (scrutiny != Scrutiny::whole_parts) {
      const Sketch sketch(job_, at_.layout.census, at_.estimate, scrutiny == Scrutiny::structure);
      const Linearization at(job_, at_.selection, at_.layout, at_.estimate, &sketch);
      Mechanisms mechanisms = search(at, *factor);
      if (!mechanisms.held.empty() && hold_rigid_cores(at, *factor, mechanisms)) mechanisms = search(at, *factor);
      mark(mechanisms);
    }
    mark_defects();
    hold_datum_stations();
    if (std::ranges::any_of(rank_.defects, &Defect::has_datum)) find_clusters();
    return std::move(rank_);
  }

 private:
  void find_defects() {
    for (Index part = 0; part < parts_.count; ++part) {
      if (!motions_.is_free(part)) continue;
      Defect defect{.held = motions_.choose_holds(part, motions_.sample_of(parts_.stations[part]))};
      if (defect.held.empty()) continue;
      defect.motions = motions_.name(part);
      for (const Index station : parts_.stations[part]) {
        const Axes moved = motions_.moved_axes(part, station);
        if (moved == 0) continue;
        defect.stations.push_back(station);
        defect.axes |= tied_to(station, moved);
        defect.has_datum = defect.has_datum || (datum_axes(job_, station) & tied_to(station, moved) &
                                                unknowns_.stations[station].free) != 0;
      }
      part_of_defect_.push_back(part);
      rank_.defects.push_back(std::move(defect));
    }
  }

  /// North and east are undetermined together: otherwise the answer would depend on the direction of north.
  [[nodiscard]] Axes tied_to(Index station, unsigned axes) const {
    if (axes != 0 && unknowns_.stations[station].geocentric) return kAllAxes;
    return static_cast<Axes>(((axes & kHorizontal) != 0 ? kHorizontal : 0) | (axes & kVertical));
  }

  [[nodiscard]] Axes moved_axes(const Mechanisms& mechanisms, Index station) const {
    unsigned axes = 0;
    for (int axis = 0; axis < 3 && !mechanisms.moves.empty(); ++axis) {
      const Index unknown = unknowns_.of_station(station, axis);
      if (unknown != kNone && mechanisms.moves[unknown]) axes |= axis_bit(axis);
    }
    return tied_to(station, axes);
  }

  [[nodiscard]] Mechanisms search(const Linearization& at, Factor& factor) const {
    std::vector<Index> held;
    for (const Defect& defect : rank_.defects) held.insert(held.end(), defect.held.begin(), defect.held.end());
    return find_mechanisms(at, factor, held);
  }

  /// The stations of a defect's part that stay at rest, and how much that counts: datum stations above all.
  struct Core {
    std::vector<Index> stations;
    Count worth = 0;
  };
  [[nodiscard]] Core core_of(Index defect, const Mechanisms& mechanisms) const {
    Core core;
    for (const Index station : rank_.defects[defect].stations) {
      if ((moved_axes(mechanisms, station) & rank_.defects[defect].axes) != 0) continue;
      core.stations.push_back(station);
      core.worth += datum_axes(job_, station) != 0 ? job_.station_count() : 1;
    }
    return core;
  }

  /// A station and its neighbours, those first that share the most observations with it.
  [[nodiscard]] std::map<Index, std::vector<Index>> neighbourhoods(std::span<const Index> seeds) const {
    std::map<Index, std::map<Index, Index>> ties;
    for (const Index seed : seeds) ties[seed][seed] = INT32_MAX / 2;
    at_.layout.records.for_each(0, size_of(at_.layout.records), [&](Index /*place*/, const Record& record) {
      job_.network.for_stations(record.observation, [&](Index station) {
        const auto found = ties.find(station);
        if (found != ties.end())
          job_.network.for_stations(record.observation, [&](Index other) { ++found->second[other]; });
      });
    });
    std::map<Index, std::vector<Index>> lists;
    for (const auto& [seed, counts] : ties) {
      for (const auto& [station, count] : counts) lists[seed].push_back(station);
      std::ranges::stable_sort(lists[seed], std::greater(), [&](Index station) {
        return std::pair(station == seed, Count{counts.at(station)} * at_.layout.census.stations[station].all);
      });
    }
    return lists;
  }

  /// Holds on both sides of a hinge make everything seem loose. So each free part is held around one well observed
  /// station after another, until most of it is at rest; and then far apart again, within the largest core that was
  /// found. Returns whether any hold changed.
  bool hold_rigid_cores(const Linearization& at, Factor& factor, const Mechanisms& first) {
    constexpr int kMostTries = 6;
    constexpr std::size_t kMostAround = 8;
    std::map<Index, Core> cores;
    for (Index defect = 0; defect < size_of(rank_.defects); ++defect) {
      Core core = core_of(defect, first);
      if (rank_.defects[defect].has_datum && core.stations.size() < rank_.defects[defect].stations.size())
        cores[defect] = std::move(core);
    }
    const std::vector<Defect> spread = rank_.defects;
    std::vector<bool> tried(job_.station_count());
    for (int attempt = 0; attempt < kMostTries; ++attempt) {
      std::vector<Index> open;
      std::vector<Index> seeds;
      for (const auto& [defect, core] : cores) {
        const std::vector<Index>& stations = rank_.defects[defect].stations;
        for (const Index station : core.stations) tried[station] = true;
        const auto promise = [&](Index station) {
          return std::tuple(!tried[station], datum_axes(job_, station) != 0, at_.layout.census.stations[station].all);
        };
        const Index seed = *std::ranges::max_element(stations, {}, promise);
        if (tried[seed] ||
            (2 * core.stations.size() > stations.size() && (job_.options.free || datum_axes(job_, seed) == 0)))
          continue;
        tried[seed] = true;
        open.push_back(defect);
        seeds.push_back(seed);
      }
      if (open.empty()) break;
      const auto around = neighbourhoods(seeds);
      for (std::size_t next = 0; next < open.size(); ++next) {
        const std::span<const Index> near = around.at(seeds[next]);
        for (std::size_t count = 1; count <= std::min(near.size(), kMostAround); ++count) {
          if (try_holds(open[next], near.first(count))) break;
        }
      }
      const Mechanisms mechanisms = search(at, factor);
      for (const Index defect : open) {
        Core core = core_of(defect, mechanisms);
        for (const Index station : core.stations) tried[station] = true;
        if (core.worth > cores[defect].worth) cores[defect] = std::move(core);
      }
    }
    for (const auto& [defect, core] : cores) {
      if (!try_holds(defect, motions_.sample_of(core.stations))) rank_.defects[defect].held = spread[defect].held;
    }
    return !cores.empty();
  }

  /// With holds beyond a weak link, the way into a marked datum would take large cofactors from each other.
  void hold_datum_stations() {
    for (Index defect = 0; defect < size_of(rank_.defects) && !job_.options.free; ++defect) {
      std::vector<Index> marked;
      for (const Index station : rank_.defects[defect].stations) {
        if ((datum_axes(job_, station) & rank_.defects[defect].axes) != 0 && rank_.undetermined[station] == 0)
          marked.push_back(station);
      }
      if (!marked.empty()) try_holds(defect, motions_.sample_of(marked));
    }
  }

  bool try_holds(Index defect, std::span<const Index> stations) {
    std::vector<Index> held = motions_.choose_holds(part_of_defect_[defect], stations);
    if (held.size() != rank_.defects[defect].held.size()) return false;
    rank_.defects[defect].held = std::move(held);
    return true;
  }

  void mark(const Mechanisms& mechanisms) {
    if (mechanisms.held.empty()) return;
    rank_.loose = mechanisms.held;
    rank_.loose_stations = job_.stations_where(
        [&](Index station) { return (rank_.undetermined[station] = moved_axes(mechanisms, station)) != 0; });
    for (Index parameter = 0; parameter < size_of(unknowns_.parameters); ++parameter) {
      const Index unknown = unknowns_.of_parameter(parameter);
      rank_.undetermined_parameters[parameter] = unknown != kNone && mechanisms.moves[unknown];
    }
  }

  void mark_defects() {
    std::vector<bool> is_adrift(parts_.count);
    for (Index number = 0; number < size_of(rank_.defects); ++number) {
      if (rank_.defects[number].has_datum) continue;
      const Index part = part_of_defect_[number];
      is_adrift[part] = true;
      for (const Index station : rank_.defects[number].stations)
        rank_.undetermined[station] |= tied_to(station, motions_.moved_axes(part, station));
    }
    for (Index parameter = 0; parameter < size_of(parts_.of_parameter); ++parameter) {
      const Index part = parts_.of_parameter[parameter];
      if (part >= 0 && is_adrift[part] && motions_.moves_parameter(parameter))
        rank_.undetermined_parameters[parameter] = true;
    }
  }

  void find_clusters() {
    DisjointSets clusters(parts_.count);
    Index first = kNone;
    const auto join = [&](Index part) {
      if (part != kNone) clusters.join(part, first == kNone ? first = part : first);
    };
    const auto join_halves = [&](Index station) {
      join(parts_.of(station, kNorth));
      join(parts_.of(station, kUp));
    };
    Index group = kNone;
    at_.layout.records.for_each(0, size_of(at_.layout.records), [&](Index /*place*/, const Record& record) {
      if (std::exchange(group, record.group) != record.group || group == kNone) first = kNone;
      job_.network.for_stations(record.observation, join_halves);
      join(parts_.of(record.observation));
    });
    for (Index station = 0; station < job_.station_count(); ++station) {
      first = kNone;
      join_halves(station);
    }

    for (Index number = 0; number < size_of(rank_.defects); ++number)
      rank_.defects[number].cluster = clusters.find(part_of_defect_[number]);
    rank_.cluster_of.resize(at_.layout.size(), kNone);
    const auto enter = [&](Index part, Index unknown) {
      if (part >= 0 && unknown != kNone) rank_.cluster_of[unknown] = clusters.find(part);
    };
    for (Index station = 0; station < job_.station_count(); ++station) {
      for (int axis = 0; axis < 3; ++axis) enter(parts_.of(station, axis), unknowns_.of_station(station, axis));
    }
    for (Index series = 0; series < size_of(parts_.of_series); ++series)
      enter(parts_.of_series[series], unknowns_.of_series(series));
    for (Index parameter = 0; parameter < size_of(parts_.of_parameter); ++parameter) {
      const Index unknown = unknowns_.of_parameter(parameter);
      enter(parts_.of_parameter[parameter], unknown);
      if (parts_.of_parameter[parameter] < 0 && unknown != kNone) rank_.shared_parameters.push_back(unknown);
    }
  }

  const Job& job_;
  const Unknowns& unknowns_;
  Sketch sketch_;
  Linearization at_;
  const Parts& parts_;
  Motions motions_;
  Rank rank_;
  std::vector<Index> part_of_defect_;
};

}  // namespace

std::vector<Term> Rank::holds() const {
  std::vector<Term> springs;
  for (const Index unknown : loose) springs.push_back({unknown, kHold});
  for (const Defect& own : defects) {
    for (const Index unknown : own.held) springs.push_back({unknown, kHold});
  }
  std::ranges::sort(springs, {}, &Term::unknown);
  return springs;
}

Rank judge_rank(const Job& job, const Selection& selection, const Layout& layout, const Estimate& estimate,
                Factor* factor, Scrutiny scrutiny) {
  const PhaseTimer timer(job.recorder, Phase::order);
  report(job.options.factor.progress, "judging the rank");
  const Parts parts(job, selection, layout.unknowns);
  // A part that is free only just where it lies, as a station on the line of its two distances, has no datum defect.
  Judge here(job, selection, layout, estimate, parts, false);
  if (here.defect() > 0 &&
      (layout.size() <= kLargeNetwork || std::ranges::any_of(job.network.stations, &Station::fixed))) {
    Judge nearby(job, selection, layout, estimate, parts, true);
    if (nearby.defect() < here.defect()) return nearby.run(factor, scrutiny);
  }
  return here.run(factor, scrutiny);
}

LargeVector<Axes> lone_undetermined(const Job& job, const Selection& selection, const Layout& layout,
                                    const Rank& rank) {
  const Network& network = job.network;
  LargeVector<Axes> lone = rank.undetermined;
  if (std::ranges::count(lone, 0) == job.station_count()) return lone;
  layout.records.for_each(0, size_of(layout.records), [&](Index /*place*/, const Record& record) {
    const Observation& observation = record.observation;
    int undetermined = 0;
    network.for_stations(observation, [&](Index station) {
      undetermined += (rank.undetermined[station] & axes_of(network, observation)) != 0 ? 1 : 0;
    });
    if (undetermined > 1) network.for_stations(observation, [&](Index station) { lone[station] = 0; });
  });
  for (Index station = 0; station < job.station_count(); ++station) {
    if (layout.census.stations[station].contributed || selection.is_junction(network.stations[station].outer))
      lone[station] = 0;
  }
  return lone;
}

std::vector<std::string> describe_faults(const Job& job, const Layout& layout, const Rank& rank) {
  constexpr std::size_t kMostNamed = 10;
  const Network& network = job.network;
  std::vector<std::string> faults;
  for (const Defect& defect : rank.defects) {
    if (defect.has_datum) continue;
    faults.push_back(
        fmt::format("nothing determines {} of {} {} ({}): fix stations there, mark some as datum, or use --free",
                    defect.motions, defect.axes == kVertical ? "the heights of" : "the part with",
                    counted(size_of(defect.stations), "station"), list_names(network.station_names, defect.stations)));
  }
  if (rank.loose.empty()) return faults;
  const std::vector<Unknown> catalogue = layout.unknowns.catalogue(network);
  std::vector<std::string> directions;
  for (const Index unknown : std::span(rank.loose).first(std::min(kMostNamed, rank.loose.size())))
    directions.push_back(describe_unknown(network, catalogue[unknown]));
  std::string& text =
      faults.emplace_back(fmt::format("the network is singular in {}: {}{}", counted(size_of(rank.loose), "direction"),
                                      fmt::join(directions, ", "), rank.loose.size() > kMostNamed ? ", ..." : ""));
  if (!rank.loose_stations.empty()) {
    text += fmt::format("; {} can move without changing any observation: {}",
                        counted(size_of(rank.loose_stations), "station"),
                        list_names(network.station_names, rank.loose_stations));
  }
  return faults;
}

}  // namespace struve
