#include "io/geodesy/discontinuities.hpp"

#include <fmt/core.h>

#include "io/geodesy/epoch.hpp"
#include "solver/network/model.hpp"
#include "struve/errors.hpp"
#include "support/disjoint_sets.hpp"

namespace struve {
namespace {

/// The parts that no observation joins. All that is fixed or observed as a position hangs together.
Index count_parts(const Network& network) {
  const Index ground = size_of(network.stations);
  DisjointSets parts(ground + 1);
  std::vector<bool> observed(ground);
  for (const Observation& own : network.observations) {
    if (own.ignored) continue;
    network.for_stations(own, [&](Index station) {
      observed[station] = true;
      parts.join(station, own.from);
      if (own.to == kNone || network.stations[station].fixed != 0) parts.join(station, ground);
    });
  }
  Index count = 0;
  for (Index station = 0; station < ground; ++station)
    count += observed[station] && parts.find(station) == station ? 1 : 0;
  return count;
}

class Splitter {
 public:
  Splitter(Network& network, const Discontinuities& discontinuities)
      : network_(network), is_listed_(network.stations.size()) {
    for (const auto& [name, spans] : discontinuities) {
      const Index station = network.station_names.find(name);
      if (station == kNone) continue;
      marks_[station].spans = spans;
      is_listed_[station] = true;
    }
  }

  std::map<Index, Index> run() {
    if (marks_.empty()) {
      network_.warnings.emplace_back("no station of the network has a discontinuity");
      return {};
    }
    const Index parts = count_parts(network_);
    for (Index index = 0; index < size_of(network_.observations); ++index) {
      network_.for_stations(std::as_const(network_).observations[index], [&](Index station) {
        if (is_listed_[station]) marks_[station].stations.emplace(span_of(station, index), station);
      });
    }
    make_stations();
    Count records = 0;
    for (Index index = 0; index < size_of(network_.observations); ++index) records += redirect(index) ? 1 : 0;
    network_.operations.push_back(
        {fmt::format("{} named after the spans between discontinuities", counted(size_of(names_), "station")),
         records});
    warn(count_parts(network_) - parts);
    return origins_;
  }

 private:
  struct Mark {
    std::span<const Span> spans;
    std::map<const Span*, Index> stations;  // null stands for no span
  };

  [[nodiscard]] const Span* span_of(Index station, Index observation) const {
    const Dating dating = network_.dating_of(observation);
    const bool has_epoch = is_cartesian(std::as_const(network_).observations[observation].kind);
    return span_at(marks_.at(station).spans, std::isnan(dating.date) && has_epoch ? dating.epoch : dating.date);
  }

  Index add_copy(Index station) {
    const Index copy = size_of(network_.stations);
    network_.stations.push_back(network_.stations[station]);
    if (!network_.geoid.empty()) network_.geoid.push_back(network_.geoid[station]);
    if (network_.descriptions.contains(station)) network_.descriptions[copy] = network_.descriptions[station];
    network_.station_datings.resize(network_.stations.size());
    network_.station_datings[copy] = network_.station_datings[station];
    origins_[copy] = station;
    return copy;
  }

  /// Fixed coordinates are those of one span. If their epoch does not tell which, all keep them.
  void release_other_spans(Index station, const Mark& mark) {
    if (network_.stations[station].fixed == 0 || mark.stations.size() < 2) return;
    const Span* held = span_at(mark.spans, network_.dating_of_station(station).epoch);
    if (held == nullptr || !mark.stations.contains(held)) return all_fixed_.push_back(station);
    for (const auto& [span, own] : mark.stations) {
      if (span == held || span == nullptr) continue;
      network_.stations[own].fixed = 0;
      network_.stations[own].geocentric_axes = false;
    }
  }

  /// The station that an input has under a span's name already, as an earlier solution does; else kNone. One with a
  /// role cannot give way to it, since the role would be lost.
  Index adopt(Index station, const std::string& name) {
    const Index named = network_.station_names.find(name);
    if (named == kNone) return kNone;
    if ((network_.stations[station].fixed | network_.stations[station].datum) != 0)
      throw InputError(fmt::format("a discontinuity would make a second station {}; give the role of {} to that one",
                                   name, network_.station_names[station]));
    if (network_.geoid_at(station).height != 0 && !network_.stations[named].orthometric)
      network_.geoid[named] = network_.geoid[station];
    origins_[named] = station;
    return named;
  }

  /// The first new span takes the old station's place, so that none is left over.
  void make_stations() {
    for (auto& [station, mark] : marks_) {
      bool first = true;
      for (auto& [span, own] : mark.stations) {
        if (span == nullptr) {
          first = false;
          undated_.push_back(station);
          continue;
        }
        const DayOfYear start = std::isfinite(span->start) ? day_of_year(span->start) : DayOfYear{1900};
        const std::string name = fmt::format("{}_{}{:03}", network_.station_names[station], start.year, start.day);
        own = adopt(station, name);
        if (own == kNone) own = std::exchange(first, false) ? station : add_copy(station);
        names_[own] = name;
      }
      release_other_spans(station, mark);
    }
    NameTable renamed;
    for (Index station = 0; station < size_of(network_.stations); ++station) {
      const std::string_view name = names_.contains(station) ? names_[station] : network_.station_names[station];
      if (renamed.insert(name) != station)
        throw InputError(fmt::format("a discontinuity would make a second station {}", name));
    }
    network_.station_names = std::move(renamed);
  }

  /// True for each record that names a listed station; a vector is one record.
  bool redirect(Index index) {
    Observation own = std::as_const(network_).observations[index];
    bool listed = false;
    const auto redirected = [&](Index station) {
      if (station == kNone || !is_listed_[station]) return station;
      listed = listed || span_of(station, index) != nullptr;
      return marks_[station].stations.at(span_of(station, index));
    };
    own.from = redirected(own.from);
    own.to = redirected(own.to);
    Detail detail = network_.detail(own);
    detail.backsight = redirected(detail.backsight);
    if (!listed) return false;
    if (detail != network_.detail(own)) {
      own.detail = size_of(network_.details);
      network_.details.push_back(detail);
    }
    if (own.series != kNone) {
      if (!series_.try_emplace(own.series, own.from).second && series_[own.series] != own.from)
        throw InputError(network_.describe(network_.place_of(index)) +
                         ": the series has dates on both sides of a discontinuity");
      network_.series_station[own.series] = own.from;
    }
    network_.observations[index] = own;
    return !is_cartesian(own.kind) || component_of(own.kind) == 0;
  }

  void warn(Index further_parts) {
    const auto about = [&](std::span<const Index> stations, std::string_view text) {
      if (!stations.empty())
        network_.warnings.push_back(fmt::format("{}: {}", text, list_names(network_.station_names, stations)));
    };
    about(undated_,
          "observations with no date, or one in no span, keep the plain id of a station with discontinuities");
    about(all_fixed_, "all spans of a fixed station stay fixed, since its coordinates have no epoch in one of them");
    if (further_parts > 0)
      network_.warnings.push_back(
          fmt::format("the discontinuities cut {} off the network", counted(further_parts, "part")));
  }

  Network& network_;
  std::vector<bool> is_listed_;
  std::map<Index, Mark> marks_;
  std::map<Index, std::string> names_;
  std::map<Index, Index> origins_;
  std::map<Index, Index> series_;  // the station of each that was redirected
  std::vector<Index> undated_;
  std::vector<Index> all_fixed_;
};

}  // namespace

const Span* span_at(std::span<const Span> spans, double time) {
  const auto found =
      std::ranges::find_if(spans, [&](const Span& span) { return span.start <= time && time < span.end; });
  return found == spans.end() ? nullptr : &*found;
}

std::map<Index, Index> split_stations(Network& network, const Discontinuities& discontinuities) {
  return Splitter(network, discontinuities).run();
}

}  // namespace struve
