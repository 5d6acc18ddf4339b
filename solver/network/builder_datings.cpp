// How NetworkBuilder keeps the frames and times of files and records.

#include "solver/network/network_builder.hpp"

namespace struve {

Index NetworkBuilder::frame(std::string_view name) {
  constexpr std::size_t kMostFrames = 1000;  // they are searched in turn
  const auto same_letter = [](unsigned char a, unsigned char b) { return std::tolower(a) == std::tolower(b); };
  std::vector<std::string>& frames = network_.frames;
  const auto known =
      std::ranges::find_if(frames, [&](const std::string& own) { return std::ranges::equal(own, name, same_letter); });
  if (known != frames.end()) return static_cast<Index>(known - frames.begin());
  if (frames.size() > kMostFrames) throw InputError("there are more than 1000 reference frames");
  check_name(name);
  frames.emplace_back(name);
  return size_of(frames) - 1;
}

Index NetworkBuilder::dating(const Dating& dating) {
  if (dating.frame == 0 && std::isnan(dating.epoch) && std::isnan(dating.date)) return 0;
  const auto ordered = [](double time) { return std::isnan(time) ? INFINITY : time; };
  const auto [entry, is_new] = dating_numbers_.try_emplace({dating.frame, ordered(dating.epoch), ordered(dating.date)},
                                                           size_of(network_.datings));
  if (is_new) network_.datings.push_back(dating);
  return entry->second;
}

void NetworkBuilder::date_source(std::string_view frame_name, double epoch, double date) {
  Dating& own = network_.sources.at(place_.source).dating;
  own = Dating{frame(frame_name), epoch, date}.over(own);
}

void NetworkBuilder::date_records(std::string_view frame_name, double epoch, double date) {
  const Index number = dating({frame(frame_name), epoch, std::isnan(date) ? epoch : date});
  if (std::exchange(record_dating_, number) == number) return;
  LargeVector<DatedRun>& runs = network_.dated_runs;
  if (!runs.empty() && runs.back().first == observation_count()) runs.resize(runs.size() - 1);
  if (number != (runs.empty() ? 0 : runs.back().dating)) runs.push_back({observation_count(), number});
}

void NetworkBuilder::date_stations() {
  const auto is_dated = [](const Source& source) {
    return source.dating.frame != 0 || !std::isnan(source.dating.epoch);
  };
  if (std::ranges::none_of(network_.sources, is_dated)) return;
  network_.station_datings.resize(network_.stations.size());
  for (Index station = 0; station < size_of(network_.stations); ++station) {
    const Index source = station_places_[station].source;
    if (source == kNone || network_.stations[station].known == 0) continue;
    network_.station_datings[station] =
        dating(network_.dating_of_station(station).over(network_.sources[source].dating));
  }
}

}  // namespace struve
