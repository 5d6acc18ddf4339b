#include "io/formats/snap/station_list.hpp"

#include <fmt/core.h>

namespace struve::snap {
namespace {

/// SNAP's order of codes: behind the same letters, digits count as a number, so that A9 comes before A10.
bool comes_before(std::string_view first, std::string_view second) {
  constexpr std::string_view kDigits = "0123456789";
  const std::size_t start = first.find_first_of(kDigits);
  if (start == std::string_view::npos || start != second.find_first_of(kDigits) ||
      !second.starts_with(first.substr(0, start)))
    return first < second;
  const auto key = [&](std::string_view code) {
    std::string_view number = code.substr(start);
    number = number.substr(0, number.find_first_not_of(kDigits));
    number.remove_prefix(std::min(number.find_first_not_of('0'), number.size()));
    return std::tuple(number.size(), number, code);
  };
  return key(first) < key(second);
}

template <class Test>
std::vector<Index> those(const Stations& stations, const Test& test) {
  std::vector<Index> found;
  std::ranges::copy_if(stations.all(), std::back_inserter(found), test);
  return found;
}

/// Keeps the stations that are among the others, or those that are not.
void keep(std::vector<Index>& stations, std::vector<Index> others, bool among) {
  sort_distinct(others);
  std::erase_if(stations, [&](Index station) { return std::ranges::binary_search(others, station) != among; });
}

}  // namespace

/// `and` and `or` act from left to right, and each `except` starts a list to be taken away.
std::vector<Index> StationLists::read(Words& words, IfMissing if_missing) {
  std::vector<Index> chosen;
  std::vector<Index> excepted;
  std::vector<Index>* list = &chosen;
  bool intersects = false;
  bool awaits_item = true;
  while (!words.at_end() && !words.accept("end_stations")) {
    const std::string_view word = words.take("station");
    if (is_one_of(word, "ignore_missing warn_missing fail_missing")) {
      const bool warns = is_word(word, "warn_missing");
      if_missing = is_word(word, "fail_missing") ? IfMissing::fail : warns ? IfMissing::warn : IfMissing::ignore;
    } else if (is_one_of(word, "and or except")) {
      if (std::exchange(awaits_item, true)) throw InputError(fmt::format("{} must follow a station", quote(word)));
      intersects = is_word(word, "and");
      if (!is_word(word, "except")) continue;
      keep(chosen, std::exchange(excepted, {}), false);
      list = &excepted;
    } else {
      if (is_one_of(word, "inside outside")) refuse_unsupported("choosing stations by a polygon");
      std::vector<Index> item = read_item(word, if_missing);
      if (std::exchange(intersects, false)) {
        keep(*list, std::move(item), true);
      } else {
        list->insert(list->end(), item.begin(), item.end());
      }
      awaits_item = false;
    }
  }
  if (awaits_item) throw InputError("a station is missing at the end of the list");
  keep(chosen, std::move(excepted), false);
  sort_distinct(chosen);
  return chosen;
}

std::vector<Index> StationLists::read_item(std::string_view item, IfMissing if_missing) {
  if (is_word(item, "all")) return {stations_.all().begin(), stations_.all().end()};
  if (item.size() > 1 && item.starts_with('@')) {
    std::vector<Index> listed;
    files_.read(files_.require(item.substr(1), ".stl"),
                [&](Words& words) { std::ranges::copy(read(words, if_missing), std::back_inserter(listed)); });
    return listed;
  }
  const bool is_escaped = item.starts_with('\\');
  const std::string text = capitals(item.substr(is_escaped ? 1 : 0));
  if (const Index station = stations_.find(text); station != kNone) return {station};
  if (!is_escaped) {
    const std::string_view whole = text;
    if (const std::size_t equals = text.find('=', 1); equals != std::string_view::npos)
      return read_class(whole.substr(0, equals), whole.substr(equals + 1));
    const std::size_t dash = text.find('-', 1);
    if (dash != std::string_view::npos || has_wildcard(text)) {
      std::vector<Index> found = those(stations_, [&](Index station) {
        const std::string_view code = stations_.code(station);
        if (dash == std::string_view::npos) return matches(text, code);
        return !comes_before(code, whole.substr(0, dash)) && !comes_before(whole.substr(dash + 1), code);
      });
      if (found.empty()) reading_.unread.note("a range or wildcard that matches no station", item);
      return found;
    }
  }
  if (if_missing == IfMissing::fail) throw InputError(fmt::format("station {} is not in the coordinate file", text));
  if (if_missing == IfMissing::warn) reading_.unread.note("a listed station that is not in the coordinate file", item);
  return {};
}

std::vector<Index> StationLists::read_class(std::string_view name, std::string_view values) {
  const Index number = stations_.find_class(name);
  const std::vector<std::string_view> wanted = split(values, "/");
  std::vector<Index> found = those(stations_, [&](Index station) {
    return number != kNone && std::ranges::find(wanted, stations_.class_value(station, number)) != wanted.end();
  });
  if (found.empty()) reading_.unread.note("a class that no station has", fmt::format("{}={}", name, values));
  return found;
}

}  // namespace struve::snap
