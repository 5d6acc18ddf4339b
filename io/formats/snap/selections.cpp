#include "io/formats/snap/selections.hpp"

#include <fmt/core.h>

#include "io/formats/snap/dates.hpp"

namespace struve::snap {
namespace {

/// A rule for more stations than this is tried on every observation, which takes less memory than filing it.
constexpr std::size_t kMostFiledStations = 16;

Count pair_of(Index class_number, Index value) { return Count{class_number} << 32 | value; }

std::string_view without_folders(std::string_view path) { return path.substr(path.find_last_of("/\\") + 1); }

bool admits(const std::vector<std::vector<Index>>& lists, Index file) {
  return std::ranges::all_of(lists, [&](const auto& files) { return std::ranges::binary_search(files, file); });
}

}  // namespace

Selections::Selections(const Job& job, Reading& reading, StationLists& lists, Classes& classes)
    : job_(job), reading_(reading), lists_(lists), classes_(classes) {
  const Command* command = job.selections.data();
  for_each_command(job.selections, reading, [&](std::string_view keyword, Words& words) {
    Rule rule{.command = command++};
    if (keyword == "classification") {
      read_classification(rule, words);
    } else {
      rule.rejects = keyword != "reweight_observations";
      if (!rule.rejects) read_reweighting(rule, words);
      do {
        read_test(rule, words);
      } while (!words.at_end());
    }
    rules_.push_back(std::move(rule));
  });

  for (Rule& rule : rules_) {
    const auto literal =
        std::ranges::find_if(rule.classes, [](const ClassTest& test) { return test.patterns.empty(); });
    if (literal != rule.classes.end()) {
      for (const Index value : literal->values) by_value_.emplace(pair_of(literal->number, value), &rule);
    } else if (!rule.stations.empty() && rule.stations[0].stations.size() <= kMostFiledStations) {
      for (const Index station : rule.stations[0].stations) by_station_.emplace(station, &rule);
    } else {
      unfiled_.push_back(&rule);
    }
  }
}

void Selections::read_reweighting(Rule& rule, Words& words) {
  if (is_one_of(words.peek(), "offset_error centroid_error"))
    refuse_unsupported("reweight_observations " + lower_case(words.peek()));
  rule.by_set = words.accept("by_set");
  words.accept("by");
  rule.factor = words.positive_number("error factor");
}

/// classification CLASS [reject|ignore] VALUE [reject|ignore] [error_factor X]
void Selections::read_classification(Rule& rule, Words& words) {
  const std::string_view name = words.take("class");
  const auto read_rejection = [&] { rule.rejects = rule.rejects || words.accept("reject") || words.accept("ignore"); };
  read_rejection();
  if (is_one_of(words.peek(), "ignore_missing warn_missing fail_missing")) read_test(rule, words);
  add_test(rule, name, words.take("class's value"), true);
  read_rejection();
  if (words.accept("error_factor")) {
    rule.factor = words.positive_number("error factor");
  } else if (!rule.rejects) {
    throw InputError("a classification needs reject, ignore or error_factor");
  }
}

void Selections::read_test(Rule& rule, Words& words) {
  const std::string_view word = words.take("choice of observations");
  if (const std::size_t equals = word.find('='); equals != std::string_view::npos) {
    const std::string_view value = word.substr(equals + 1);
    add_test(rule, word.substr(0, equals), unquoted(value), unquoted(value) != value);
  } else if (is_one_of(word, "using_stations between_stations")) {
    rule.stations.push_back({lists_.read(words), is_word(word, "between_stations")});
  } else if (is_one_of(word, "before after")) {
    const double date = parse_date(words.take("date"));
    if (is_word(word, "before")) rule.before = std::min(date, rule.before.value_or(date));
    if (is_word(word, "after")) rule.after = std::max(date, rule.after.value_or(date));
    need_dates_ = true;
  } else if (is_word(word, "date_unknown")) {
    rule.undated = need_dates_ = true;
  } else if (is_one_of(word, "ignore_missing warn_missing fail_missing")) {
    rule.may_lack_file = !is_word(word, "fail_missing");
  } else if (!is_word(word, "all_observations")) {
    throw InputError(fmt::format("{} does not choose observations, as CLASS=VALUE or before DATE does", quote(word)));
  }
}

void Selections::add_test(Rule& rule, std::string_view name, std::string_view value, bool is_literal) {
  if (name.empty() || value.empty()) throw InputError("a class or its value is missing");
  const std::string text = capitals(value);
  if (is_word(name, "data_type")) {
    std::bitset<kTypeCount> types;
    for (const std::string_view code : split(value, "/")) types.set(static_cast<std::size_t>(type_named(code)));
    rule.types &= types;
  } else if (is_word(name, "data_file")) {
    std::vector<Index>& files = rule.files.emplace_back();
    for (Index file = 0; file < size_of(job_.data); ++file) {
      const std::string own = capitals(job_.data[file].name);
      if (matches(text, own) || matches(text, without_folders(own))) files.push_back(file);
    }
    if (files.empty() && !has_wildcard(text) && !rule.may_lack_file)
      throw InputError(fmt::format("the job has no data_file {}", quote(value)));
  } else {
    ClassTest& test = rule.classes.emplace_back(ClassTest{classes_.names.insert(capitals(name))});
    for (const std::string_view one : split(text, is_literal && !is_word(name, "id") ? "" : "/")) {
      if (!is_literal && has_wildcard(one)) {
        test.patterns.emplace_back(one);
      } else {
        test.values.push_back(classes_.values.insert(one));
      }
    }
    sort_distinct(test.values);
  }
}

void Selections::begin_file(Index file) {
  file_ = file;
  of_file_.clear();
  std::ranges::copy_if(unfiled_, std::back_inserter(of_file_), [&](Rule* rule) { return admits(rule->files, file); });
}

bool Selections::chooses(const Rule& rule, const Sighting& sighting, std::span<const Index> values) const {
  const auto has_class = [&](const ClassTest& test) {
    const Index value = values[test.number];
    const auto fits = [&](const std::string& pattern) { return matches(pattern, classes_.values[value]); };
    return value != kNone &&
           (std::ranges::binary_search(test.values, value) || std::ranges::any_of(test.patterns, fits));
  };
  const auto has_stations = [&](const StationTest& test) {
    const bool from = std::ranges::binary_search(test.stations, sighting.from);
    const bool to = sighting.to == kNone ? from : std::ranges::binary_search(test.stations, sighting.to);
    return test.needs_both ? from && to : from || to;
  };
  return rule.types[static_cast<std::size_t>(sighting.type)] && admits(rule.files, file_) &&
         (!rule.before || sighting.date < *rule.before) && (!rule.after || sighting.date > *rule.after) &&
         (!rule.undated || std::isnan(sighting.date)) && std::ranges::all_of(rule.classes, has_class) &&
         std::ranges::all_of(rule.stations, has_stations);
}

void Selections::apply(Set& set) {
  ++sets_;
  double set_factor = job_.data[file_].error_factor;
  for (std::size_t index = 0; index < set.sightings.size() && !rules_.empty(); ++index) {
    Sighting& sighting = set.sightings[index];
    if (!sighting.is_whole()) continue;
    const std::span<const Index> values = set.classes_of(index);
    candidates_ = of_file_;
    const auto gather = [&](auto range) {
      for (; range.first != range.second; ++range.first) candidates_.push_back(range.first->second);
    };
    for (Index number = 0; number < size_of(values); ++number) {
      if (values[number] != kNone) gather(by_value_.equal_range(pair_of(number, values[number])));
    }
    for (const Index station : {sighting.from, sighting.to}) gather(by_station_.equal_range(station));
    sort_distinct(candidates_);
    for (Rule* rule : candidates_) {
      if (!chooses(*rule, sighting, values)) continue;
      const bool is_first_of_set = std::exchange(rule->last_set, sets_) != sets_;
      sighting.rejected = sighting.rejected || rule->rejects;
      if (!rule->by_set) sighting.error_factor *= rule->factor;
      if (rule->by_set && is_first_of_set) set_factor *= rule->factor;
    }
  }
  for (Sighting& sighting : set.sightings) sighting.error_factor *= set_factor;
}

void Selections::report_idle() {
  for (const Rule& rule : rules_) {
    if (rule.last_set > 0) continue;
    reading_.builder.set_place(rule.command->place);
    reading_.unread.note("a command that chooses no observation",
                         rule.command->keyword + ' ' + rule.command->arguments);
  }
}

}  // namespace struve::snap
