#include "solver/classic/gather.hpp"

namespace struve {
namespace {

class Merger {
 public:
  Merger(Network& whole, const Network& block) : whole_(whole), block_(block) {
    whole.station_names.restore();
    for (Index station = 0; station < size_of(block.stations); ++station) merge_station(station);
    for (Index index = 0; index < size_of(block.parameters); ++index) {
      const Index number = parameters_.emplace_back(whole.parameter_names.insert(block.parameter_names[index]));
      whole.parameters.resize(whole.parameter_names.size());
      whole.parameters[number] = block.parameters[index];
    }
    const std::set<std::pair<Index, Index>> pairs(whole.pairs.begin(), whole.pairs.end());
    for (const auto& [from, to] : block.pairs) {
      if (!pairs.contains({stations_[from], stations_[to]})) whole.pairs.emplace_back(stations_[from], stations_[to]);
    }
  }

  std::vector<Index> run(std::span<const Index> original, const std::vector<bool>& left_out) {
    std::multimap<std::string, Index> unclaimed;  // by the key that the split gave them
    for (const Index index : original) {
      const Index key = whole_.detail(std::as_const(whole_.observations)[index]).key;
      unclaimed.emplace(key == kNone ? std::to_string(index + 1) : std::string(whole_.keys[key]), index);
    }
    whole_.sources.push_back({block_.sources.front().name, identity_of(block_), size_of(whole_.observations)});
    std::vector<Index> numbers;
    for (Index index = 0; index < size_of(block_.observations); ++index) {
      Observation own = translated(block_.observations[index]);
      const Index key = block_.detail(own).key;
      auto [match, end] = unclaimed.equal_range(key == kNone ? "" : std::string(block_.keys[key]));
      while (match != end && !is_same_line(own, std::as_const(whole_.observations)[match->second])) ++match;
      if (match == end) {
        numbers.push_back(append(own, index));
        continue;
      }
      Observation& earlier = whole_.observations[numbers.emplace_back(match->second)];
      unclaimed.erase(match);
      bool was_cancelled = false;
      whole_.for_stations(earlier, [&](Index station) { was_cancelled = was_cancelled || left_out[station]; });
      earlier.ignored = own.ignored && (earlier.ignored || !was_cancelled);
      earlier.value = own.value;
      earlier.sigma = own.sigma;
      earlier.group = own.group;
      if (own.series != kNone) series_[own.series] = earlier.series;
    }
    for (const auto& [key, index] : unclaimed) whole_.observations[index].ignored = true;
    whole_.observations.seal();
    return numbers;
  }

 private:
  void merge_station(Index station) {
    const Station& own = block_.stations[station];
    const Index number = stations_.emplace_back(whole_.station_names.insert(block_.station_names[station]));
    if (number == size_of(whole_.stations)) whole_.stations.push_back(own);
    Station& merged = whole_.stations[number];
    // The block also has the approximations that the split computed, and those were not given.
    merged.known |= own.fixed != merged.fixed ? own.known : 0;
    merged.given = own.given;
    merged.fixed = own.fixed;
    merged.datum = own.datum;
    merged.geocentric_axes = own.geocentric_axes;
    if (!whole_.geoid.empty() || !block_.geoid.empty()) {
      whole_.geoid.resize(whole_.stations.size());
      whole_.geoid[number] = block_.geoid_at(station);
    }
    if (block_.descriptions.contains(station)) whole_.descriptions[number] = block_.descriptions.at(station);
  }

  [[nodiscard]] Index station(Index own) const { return own == kNone ? kNone : stations_[own]; }
  [[nodiscard]] Index parameter(Index own) const { return own == kNone ? kNone : parameters_[own]; }

  /// But for its series and its detail.
  Observation translated(Observation own) {
    own.from = station(own.from);
    own.to = station(own.to);
    const std::string& group = block_.groups[own.group];
    own.group = static_cast<std::uint16_t>(std::ranges::find(whole_.groups, group) - whole_.groups.begin());
    if (own.group == whole_.groups.size()) whole_.groups.push_back(group);
    return own;
  }

  [[nodiscard]] bool is_same_line(const Observation& own, const Observation& earlier) const {
    return own.kind == earlier.kind && own.from == earlier.from && own.to == earlier.to &&
           own.correlated == earlier.correlated &&
           station(block_.detail(own).backsight) == whole_.detail(earlier).backsight;
  }

  Index copy_detail(Detail detail) {
    detail.backsight = station(detail.backsight);
    for (Index* member : {&detail.scale, &detail.constant, &detail.orientation, &detail.refraction})
      *member = parameter(*member);
    if (detail.key != kNone) detail.key = whole_.keys.insert(block_.keys[detail.key]);
    if (detail.equation != kNone) {
      for (const auto& [own, coefficient] : block_.equations[std::exchange(detail.equation, whole_.equations.size())])
        whole_.equations.items.push_back({parameter(own), coefficient});
      whole_.equations.close_list();
    }
    if (detail.transformation != kNone) {
      Transformation own = block_.transformations[detail.transformation];
      own.scale = parameter(own.scale);
      for (Index& member : own.rotations) member = parameter(member);
      for (Index& member : own.shifts) member = parameter(member);
      detail.transformation = whole_.transformation_names.insert(block_.transformation_names[detail.transformation]);
      if (detail.transformation == size_of(whole_.transformations)) whole_.transformations.push_back(own);
    }
    whole_.details.push_back(detail);
    return size_of(whole_.details) - 1;
  }

  Index append(Observation own, Index index) {
    const Index number = size_of(whole_.observations);
    if (own.detail != 0) own.detail = copy_detail(block_.detail(own));
    if (own.series != kNone) {
      const auto [entry, is_new] = series_.try_emplace(own.series, size_of(whole_.series_station));
      if (is_new) whole_.series_station.push_back(own.from);
      own.series = entry->second;
    }
    // The new members of a group make a group of their own.
    if (own.correlated) {
      const CorrelatedGroup& group = block_.correlated[block_.group_of(index)];
      if (members_.empty() || members_.back() < group.first) {
        members_.clear();
        whole_.correlated.push_back({number, 0, std::ssize(whole_.correlations)});
      }
      for (const Index other : members_)
        whole_.correlations.push_back(block_.correlation(group, index - group.first, other - group.first));
      members_.push_back(index);
      ++whole_.correlated.back().count;
    }
    whole_.observations.push_back(own);
    return number;
  }

  Network& whole_;
  const Network& block_;
  std::vector<Index> stations_;
  std::vector<Index> parameters_;
  std::map<Index, Index> series_;
  std::vector<Index> members_;  // of the last group that was appended
};

}  // namespace

std::vector<Index> merge_edited_block(Network& whole, const Network& block, std::span<const Index> original,
                                      const std::vector<bool>& left_out) {
  return Merger(whole, block).run(original, left_out);
}

}  // namespace struve
