#include "io/formats/sinex/marks.hpp"

#include <fmt/format.h>

#include <set>

#include "io/formats/sinex/sinex.hpp"

namespace struve::sinex {
namespace {

std::string list_of(const std::set<std::string>& texts) {
  NameTable names;
  std::vector<Index> all;
  for (const std::string& text : texts) all.push_back(names.insert(text));
  return list_names(names, all);
}

/// Four letters are not unique in the world, and one mark may have two codes; its DOMES number tells.
class DomesNumbers {
 public:
  void add(const std::string& id, const std::string& number, Index source) {
    const Seen& first = by_id_.try_emplace(id, Seen{number, source}).first->second;
    if (first.text != number) doubts_.insert(fmt::format("{} is both {} and {}", id, first.text, number));
    const Seen& other = by_number_.try_emplace(number, Seen{id, source}).first->second;
    if (other.source != source && other.text.substr(0, 4) != id.substr(0, 4))
      doubts_.insert(fmt::format("{} is both {} and {}", number, other.text, id));
  }
  /// The points of one code are different marks, such as two piers.
  void add_point(const std::string& id, const std::string& point, Index source) {
    if (point.find_first_not_of('-') == std::string::npos) return;
    const Seen& first = points_.try_emplace(id, Seen{point, source}).first->second;
    if (first.source != source && first.text != point)
      merged_.insert(fmt::format("{} ({} and {})", id, first.text, point));
  }
  void finish(Reading& reading) const {
    if (!merged_.empty())
      reading.builder.warn("the SINEX files give different points of a code, which are taken as one station: " +
                           list_of(merged_));
    if (!doubts_.empty())
      reading.builder.warn("codes and DOMES numbers disagree between the SINEX files: " + list_of(doubts_));
  }

 private:
  struct Seen {
    std::string text;
    Index source;
  };
  std::map<std::string, Seen> by_id_;
  std::map<std::string, Seen> by_number_;
  std::map<std::string, Seen> points_;
  std::set<std::string> doubts_;
  std::set<std::string> merged_;
};

bool are_in_separate_spans(std::span<Mark* const> marks, const Discontinuities& discontinuities) {
  const auto spans = discontinuities.find(marks.front()->site.code);
  if (spans == discontinuities.end()) return false;
  std::set<const Span*> seen{nullptr};
  return std::ranges::all_of(marks,
                             [&](const Mark* mark) { return seen.insert(span_at(spans->second, mark->date)).second; });
}

void name_marks(std::vector<Mark>& marks, const Solution& solution, Reading& reading) {
  std::map<std::string, std::vector<Mark*>> by_code;
  for (Mark& mark : marks) by_code[mark.site.code].push_back(&mark);
  std::set<std::string> suffixed;
  for (const auto& [code, all] : by_code) {
    const bool plain = all.size() == 1 || are_in_separate_spans(all, reading.state<KnownDiscontinuities>().spans);
    for (Mark* mark : all) {
      const auto at_point =
          std::ranges::count(all, mark->site.point, [](const Mark* other) { return other->site.point; });
      mark->id = solution.ids.contains(code) ? solution.ids.at(code) : code;
      if (!plain && at_point < std::ssize(all)) mark->id += '_' + mark->site.point;
      if (!plain && at_point > 1) mark->id += '_' + mark->site.solution;
      if (!plain) suffixed.insert(mark->id);
      reading.state<DomesNumbers>().add_point(mark->id, mark->site.point, reading.builder.place().source);
      const auto domes = solution.domes.find({code, mark->site.point});
      if (domes != solution.domes.end())
        reading.state<DomesNumbers>().add(mark->id, domes->second, reading.builder.place().source);
    }
  }
  if (suffixed.empty()) return;
  reading.builder.warn(fmt::format("{} has several points or solutions for one code; they stay apart, as {}",
                                   reading.builder.network().sources.back().name, list_of(suffixed)));
}

}  // namespace

std::vector<Mark> find_marks(const Solution& solution, std::span<const Parameter> parameters, Reading& reading) {
  std::vector<Mark> marks;
  std::map<Site, Index> numbers;
  std::set<std::string> post_seismic;
  for (Index index = 0; index < size_of(parameters); ++index) {
    const Parameter& own = parameters[index];
    if (own.type.starts_with("AEXP") || own.type.starts_with("ALOG")) post_seismic.insert(own.site.code);
    const bool is_position = own.type.starts_with("STA");
    if (own.type.size() != 4 || own.type[3] < 'X' || own.type[3] > 'Z' ||
        (!is_position && !own.type.starts_with("VEL")))
      continue;
    const auto [entry, is_new] = numbers.try_emplace(own.site, size_of(marks));
    Mark& mark = is_new ? marks.emplace_back(Mark{.site = own.site, .line = own.line}) : marks[entry->second];
    Index& slot = (is_position ? mark.position : mark.velocity).at(own.type[3] - 'X');
    reading.set_line(own.line);
    if (slot != kNone)
      throw InputError(fmt::format("{} of {} stands twice for one point and solution", own.type, own.site.code));
    slot = index;
    if (!is_position) continue;
    if (std::abs(mark.epoch - own.epoch) > 0)
      throw InputError(fmt::format("the coordinates of {} have different epochs", own.site.code));
    mark.epoch = own.epoch;
  }
  for (Mark& mark : marks) {
    reading.set_line(mark.line);
    if (std::ranges::count(mark.position, kNone) > 0)
      throw InputError(fmt::format("{} lacks one of STAX, STAY and STAZ", mark.site.code));
    if (std::ranges::count(mark.velocity, kNone) % 3 > 0)
      throw InputError(fmt::format("{} lacks one of VELX, VELY and VELZ", mark.site.code));
    const auto mean = solution.mean_epochs.find(mark.site);
    mark.date = mean == solution.mean_epochs.end() || std::isnan(mean->second) ? mark.epoch : mean->second;
  }
  reading.set_line(0);
  if (marks.empty())
    throw InputError(solution.discontinuities.empty() ? "it has no positions of stations"
                                                      : "it lists discontinuities; give it with --discontinuities");
  if (!post_seismic.empty())
    reading.builder.warn("post-seismic terms are not applied, so positions at other epochs are wrong for " +
                         list_of(post_seismic));
  name_marks(marks, solution, reading);
  return marks;
}

}  // namespace struve::sinex
