#pragma once

#include <bitset>
#include <unordered_map>

#include "io/formats/snap/job.hpp"
#include "io/formats/snap/sightings.hpp"
#include "io/formats/snap/station_list.hpp"

namespace struve::snap {

/// The commands that leave out or reweight observations, chosen by their class, type, file, date or stations.
class Selections {
 public:
  /// Adds the classes that they ask about to `classes`.
  Selections(const Job& job, Reading& reading, StationLists& lists, Classes& classes);

  [[nodiscard]] bool need_dates() const { return need_dates_; }
  /// Before the sets of one of the job's data files.
  void begin_file(Index file);
  /// Sets `rejected` and multiplies `error_factor`.
  void apply(Set& set);
  /// After the last file: a command that chose nothing is probably misspelt.
  void report_idle();

 private:
  struct ClassTest {
    Index number;
    std::vector<Index> values;
    std::vector<std::string> patterns;
  };
  struct StationTest {
    std::vector<Index> stations;
    bool needs_both;
  };
  struct Rule {
    const Command* command = nullptr;
    bool rejects = false;
    bool by_set = false;
    double factor = 1;

    std::bitset<kTypeCount> types = std::bitset<kTypeCount>().set();
    std::vector<std::vector<Index>> files;  // the file must be in each
    std::vector<ClassTest> classes;
    std::vector<StationTest> stations;
    std::optional<double> before;
    std::optional<double> after;
    bool undated = false;

    bool may_lack_file = false;
    Count last_set = 0;  // that it chose from, counted from 1
  };

  static void read_reweighting(Rule& rule, Words& words);
  void read_classification(Rule& rule, Words& words);
  void read_test(Rule& rule, Words& words);
  void add_test(Rule& rule, std::string_view name, std::string_view value, bool is_literal);
  [[nodiscard]] bool chooses(const Rule& rule, const Sighting& sighting, std::span<const Index> values) const;

  const Job& job_;
  Reading& reading_;
  StationLists& lists_;
  Classes& classes_;
  std::vector<Rule> rules_;
  bool need_dates_ = false;
  Count sets_ = 0;

  // Archives have thousands of rules, so each is filed under something that it demands: a value or else a station.
  std::unordered_multimap<Count, Rule*> by_value_;
  std::unordered_multimap<Index, Rule*> by_station_;
  std::vector<Rule*> unfiled_;
  std::vector<Rule*> of_file_;  // the unfiled ones that admit the current file
  std::vector<Rule*> candidates_;
  Index file_ = kNone;
};

}  // namespace struve::snap
