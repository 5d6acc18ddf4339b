#include <fmt/core.h>

#include "io/formats/job.hpp"
#include "io/formats/snet/contributions.hpp"
#include "io/formats/snet/declarations.hpp"
#include "io/formats/snet/job_lines.hpp"
#include "io/formats/snet/observations.hpp"
#include "io/formats/snet/writer.hpp"

namespace struve {
namespace snet {
namespace {

constexpr std::string_view kKeywords =
    "struve-network title surface angles axes errors tolerance confidence default group station scale constant "
    "orientation unknown directions vector position correlated weights covariance normals end pair include role frame "
    "epoch date crs velocity curvature refraction scale-error rotation collimation transformation gnss-components";

std::vector<std::string_view> all_keywords() {
  std::vector<std::string_view> keywords = split(kKeywords);
  for (const Model& model : kModels) keywords.push_back(model.name);
  return keywords;
}

/// The settings that the meaning of other lines depends on. They may stand anywhere, and a file that has none takes
/// those of the other inputs.
struct Settings {
  std::size_t files_read = 0;
  std::optional<PlaneAxes> axes;

  void finish(Reading& /*reading*/) {}
};

class Reader {
 public:
  explicit Reader(Reading& reading) : reading_(reading), builder_(reading.builder), observations_(reading, unit_) {
    auto& settings = reading.state<Settings>();
    Archive& archive = reading.state<Archive>();
    unit_ = archive.file().first_unit.value_or(reading.angles.value_or(AngleUnit::gon));
    if (archive.surface) builder_.set_surface(*archive.surface);
    if (settings.axes) builder_.network().axes = *settings.axes;
    if (settings.files_read++ == 0) builder_.network().angle_unit = unit_;
  }

  void read_line(Line& line) {
    const bool is_end = line.size() == 1 && is_word(line.peek().text, "end");
    if (contribution_ && !is_end) return contribution_->read_entry(line);
    if (observations_.in_directions() && !is_end) return observations_.read_pointing(line);
    const std::string_view keyword = line.take("keyword").text;
    if (is_word(keyword, "station")) return read_station(line, reading_, unit_);
    if (!read_observation(keyword, line) && !read_declaration(keyword, line) && !read_setting(keyword, line)) {
      throw InputError(fmt::format("the keyword {} is unknown{}", quote(keyword), suggest(keyword, all_keywords())));
    }
    line.expect_end();
  }

  void finish() {
    const auto open = contribution_
                          ? std::optional(std::pair<std::string_view, std::uint32_t>("normals", contribution_line_))
                          : observations_.open_block();
    if (open) throw InputError(fmt::format("the file ends inside the `{}` of line {}", open->first, open->second));
    observations_.finish();
  }

 private:
  bool read_observation(std::string_view keyword, Line& line) {
    const auto is = [&](std::string_view name) { return is_word(keyword, name); };
    if (is("end") && contribution_) {
      contribution_->finish();
      contribution_.reset();
    } else if (is("end")) {
      observations_.end_block();
    } else if (is("directions")) {
      observations_.begin_directions(line);
    } else if (is("vector") || is("position")) {
      observations_.read_vector(line, is("vector") ? Kind::dx : Kind::x);
    } else if (is("equation")) {
      observations_.read_equation(line);
    } else if (const auto* model = std::ranges::find_if(kModels, is, &Model::name); model != kModels.end()) {
      observations_.read_scalar(line, static_cast<Kind>(model - kModels.begin()));
    } else if (is("correlated")) {
      observations_.begin_correlated(line);
    } else if (is("weights") || is("covariance")) {
      observations_.read_matrix_row(line, is("weights"));
    } else if (is("normals")) {
      contribution_line_ = builder_.place().line;
      contribution_.emplace(line, reading_);
    } else {
      return false;
    }
    return true;
  }

  bool read_declaration(std::string_view keyword, Line& line) {
    for (int number = 0; number < kParameterKindCount; ++number) {
      const auto kind = static_cast<ParameterKind>(number);
      if (!is_word(keyword, name_of(kind))) continue;
      read_parameter(line, reading_, kind, unit_);
      return true;
    }
    if (is_word(keyword, "pair")) {
      const Index from = line.station();
      const Index to = line.station();
      if (from == to) throw InputError("a pair needs two different stations");
      builder_.network().pairs.emplace_back(from, to);
    } else if (is_word(keyword, "role")) {
      read_role(line, reading_);
    } else if (is_word(keyword, "transformation")) {
      read_transformation(line, reading_, unit_);
    } else if (is_word(keyword, "default")) {
      observations_.read_default(line);
    } else {
      return read_job_line(keyword, line, reading_);
    }
    return true;
  }

  /// Whether the next word is the first of two choices.
  static bool choose(Line& line, std::string_view first, std::string_view second) {
    const std::string_view word = line.take(fmt::format("word {} or {}", first, second)).text;
    if (!is_word(word, first) && !is_word(word, second))
      throw InputError(fmt::format("{} is neither {} nor {}", quote(word), first, second));
    return is_word(word, first);
  }

  bool read_setting(std::string_view keyword, Line& line) {
    Network& network = builder_.network();
    if (is_word(keyword, "struve-network")) {
      const Count version = reading_.numbers.integer(line.take("version").text, "version", 1, INT32_MAX);
      if (version > kSnetVersion)
        throw InputError(fmt::format("version {} of the format needs a newer struve", version));
    } else if (is_word(keyword, "surface")) {
      builder_.set_surface(parse_surface(line, reading_));
    } else if (is_word(keyword, "angles")) {
      unit_ = parse_angle_unit(line.take("unit").text);
    } else if (is_word(keyword, "axes")) {
      const PlaneAxes axes = parse_plane_axes(line.take("directions of x and y").text);
      builder_.set_axes(axes, line.at_end() || choose(line, "clockwise", "anticlockwise") ? 1 : -1);
    } else if (is_word(keyword, "title")) {
      network.title = line.take("text").text;
      while (!line.at_end()) network.title.append(" ").append(line.take("text").text);
    } else if (is_word(keyword, "errors")) {
      network.wishes.a_priori = choose(line, "a-priori", "a-posteriori");
    } else if (is_word(keyword, "tolerance")) {
      network.wishes.tolerance = line.number("tolerance");
      if (!line.at_end()) {
        const Line::Option option = line.option();
        if (!option.is("angle-sigma-cc")) option.refuse("angle-sigma-cc");
        network.wishes.tolerance_sigma = reading_.numbers.number(option.value(), "sigma") * kCentesimalSecond;
      }
      if (*network.wishes.tolerance <= 0 || network.wishes.tolerance_sigma <= 0)
        throw InputError("the tolerance must be above zero");
    } else if (is_word(keyword, "curvature")) {
      const double radius = line.at_end() ? kMeanEarthRadius : line.number("radius");
      if (!(radius > 6e6 && radius < 7e6)) throw InputError("the radius of the earth is in metres, about 6371000");
      if (network.earth_radius != 0 && network.earth_radius != radius)
        throw InputError("another input has another radius");
      network.earth_radius = radius;
    } else if (is_word(keyword, "gnss-components")) {
      network.wishes.gnss_components = true;
    } else if (is_word(keyword, "confidence")) {
      network.wishes.confidence = checked_confidence(line.number("confidence"));
    } else {
      return false;
    }
    return true;
  }

  Reading& reading_;
  NetworkBuilder& builder_;
  AngleUnit unit_ = AngleUnit::gon;
  ObservationReader observations_;
  std::optional<ContributionReader> contribution_;
  std::uint32_t contribution_line_ = 0;
};

/// The first word decides; a file of observations alone need not repeat the header.
bool recognise(std::string_view head) {
  for (const std::string_view line : split(head, "\n")) {
    const std::vector<std::string_view> words = split(line.substr(0, line.find('#')));
    if (words.empty()) continue;
    if (is_word(words[0], "struve-network")) return true;
    const std::vector<std::string_view> keywords = all_keywords();
    return std::ranges::find(keywords, lower_case(words[0])) != keywords.end() &&
           !kStationTableFormat.recognise(head) && !kObservationTableFormat.recognise(head);
  }
  return false;
}

void preview(TextReader& text, Reading& reading) {
  auto& settings = reading.state<Settings>();
  Archive& archive = reading.state<Archive>();
  std::optional<AngleUnit>& unit = archive.file().first_unit;
  std::string& crs = reading.builder.network().reference.crs;
  bool has_surface = false;
  bool in_series = false;  // whose targets may have any name
  for (int after = 0; after < 20; after += unit && has_surface ? 1 : 0) {
    const auto raw = text.read_line();
    if (!raw) break;
    const std::string_view start = trim(*raw);
    const std::string_view keyword = start.substr(0, std::min(start.find_first_of(" \t#"), start.size()));
    in_series = is_word(keyword, "directions") || (in_series && !is_word(keyword, "end"));
    if (in_series || (!is_word(keyword, "angles") && !is_word(keyword, "surface") && !is_word(keyword, "axes") &&
                      !is_word(keyword, "crs")))
      continue;
    Block block{std::string(start) + '\n'};
    block.tokenise(0);
    Line line(std::span(block.words).subspan(1), reading);
    if (is_word(keyword, "angles") && !unit) unit = parse_angle_unit(line.take("unit").text);
    if (is_word(keyword, "axes") && !settings.axes) settings.axes = parse_plane_axes(line.take("axes").text);
    if (is_word(keyword, "surface") && !archive.surface) archive.surface = parse_surface(line, reading);
    if (is_word(keyword, "crs") && crs.empty()) crs = line.take("projection").text;
    has_surface = has_surface || is_word(keyword, "surface");
    if (!reading.angles) reading.angles = unit;
  }
}

void read(TextReader& text, Reading& reading) {
  Reader reader(reading);
  for_each_line(text, reading, [&](Line& line) { reader.read_line(line); });
  reader.finish();
}

}  // namespace
}  // namespace snet

constinit const Format kSnetFormat{".snet", snet::recognise, snet::read, snet::preview};

}  // namespace struve
