#include "io/formats/snet/job_lines.hpp"

#include <fmt/core.h>

#include "io/formats/job.hpp"
#include "io/geodesy/epoch.hpp"

namespace struve::snet {
namespace {

double parse_factor(const Line::Option& option, Reading& reading) {
  const double factor = reading.numbers.number(option.value(), option.key);
  if (!(factor > 1e-12 && factor < 1e12)) throw InputError(fmt::format("{}= must be above zero", option.key));
  return factor;
}

void read_include(Line& line, Reading& reading) {
  const std::string pattern(line.take("file").text);
  Inclusion settings{.line = reading.builder.place()};
  while (!line.at_end()) {
    const Line::Option option = line.option();
    if (option.is("group")) {
      settings.group = reading.builder.group(option.value());
    } else if (option.is("multiplier")) {
      settings.multiplier = parse_factor(option, reading);
    } else if (option.is("angles")) {
      settings.angles = parse_angle_unit(option.value());
    } else if (option.is_flag("unconstrain")) {
      settings.unconstrain = true;
    } else if (!parse_dating(option, reading.builder, settings.dating)) {
      option.refuse("frame epoch date group multiplier angles unconstrain");
    }
  }
  if (std::isnan(settings.dating.date)) settings.dating.date = settings.dating.epoch;
  reading.state<Archive>().include(pattern, std::move(settings), reading.options);
}

void read_group(Line& line, Reading& reading) {
  NetworkBuilder& builder = reading.builder;
  const std::string name(line.take("name").text);
  const std::uint16_t group = builder.group(name);
  const auto set = [&](auto& member, auto value, auto unset) {
    if (member != unset && member != value)
      throw InputError(fmt::format("the group {} has another value for that already", name));
    member = value;
  };
  const auto models = [&]() -> GroupModels& { return reading.state<Archive>().groups[group]; };
  while (!line.at_end()) {
    const Line::Option option = line.option();
    if (option.is("multiplier")) {
      builder.set_multiplier(group, reading.numbers.number(option.value(), "multiplier"));
      reading.state<Archive>().groups.try_emplace(group);
    } else if (option.is("horizontal") || option.is("vertical")) {
      set(option.is("vertical") ? models().factors.vertical : models().factors.horizontal,
          parse_factor(option, reading), 1.0);
    } else if (option.is("refraction")) {
      set(models().refraction, builder.parameter(option.value(), ParameterKind::refraction), kNone);
    } else if (option.is("transformation")) {
      set(models().transformation, builder.transformation(option.value()), kNone);
    } else if (option.is_flag("estimate")) {
      std::vector<std::string>& wanted = builder.network().wishes.variance_groups;
      if (std::ranges::count(wanted, name) == 0) wanted.push_back(name);
    } else {
      option.refuse("multiplier horizontal vertical refraction transformation estimate");
    }
  }
}

/// These hold for the whole file, wherever they stand.
void date_file(std::string_view keyword, Line& line, NetworkBuilder& builder) {
  Dating said;
  parse_dating({keyword, line.take(keyword).text}, builder, said);
  Dating& own = builder.network().sources[builder.place().source].dating;
  const bool has_own_date = own.date != own.epoch;
  if ((said.frame != 0 && own.frame != 0 && said.frame != own.frame) || std::abs(said.epoch - own.epoch) > 0 ||
      (has_own_date && std::abs(said.date - own.date) > 0))
    throw InputError(fmt::format("this file has another {0} already; a single record takes {0}=", lower_case(keyword)));
  own = said.over(own);
  if (std::isnan(said.epoch)) return;
  const bool undated = !line.at_end() && is_word(line.peek().text, "undated");
  if (undated) line.take("undated");
  if (!undated && std::isnan(own.date)) own.date = own.epoch;
}

void read_crs(Line& line, Reading& reading) {
  const std::string definition(line.take("projection").text);
  std::string& known = reading.builder.network().reference.crs;
  if (!known.empty() && known != definition)
    throw InputError(fmt::format("another input has the projection {}", quote(known)));
  known = definition;
  if (!reading.state<Archive>().projection) reading.state<Archive>().projection.emplace(definition);
}

void read_velocity(Line& line, Reading& reading) {
  constexpr double kFastest = 1;  // metres a year; a larger number is in millimetres
  Archive::StationVelocity velocity{.station = line.station(), .source = reading.builder.place().source};
  for (double& component : velocity.value) component = line.number("component");
  if (norm(velocity.value) > kFastest)
    throw InputError("a velocity is in metres a year, and no ground moves that fast");
  reading.state<Archive>().velocities.push_back(velocity);
}

}  // namespace

bool parse_dating(const Line::Option& option, NetworkBuilder& builder, Dating& dating) {
  if (option.is("frame")) {
    dating.frame = builder.frame(option.value());
  } else if (option.is("epoch") || option.is("date")) {
    (option.is("epoch") ? dating.epoch : dating.date) = parse_epoch(option.value());
  } else {
    return false;
  }
  return true;
}

DatedRecord::DatedRecord(NetworkBuilder& builder, const Dating& dating) {
  if (dating.frame == 0 && std::isnan(dating.epoch) && std::isnan(dating.date)) return;
  builder_ = &builder;
  builder.date_records(builder.network().frames[dating.frame], dating.epoch, dating.date);
}

bool read_job_line(std::string_view keyword, Line& line, Reading& reading) {
  if (is_word(keyword, "frame") || is_word(keyword, "epoch") || is_word(keyword, "date")) {
    date_file(keyword, line, reading.builder);
  } else if (is_word(keyword, "crs")) {
    read_crs(line, reading);
  } else if (is_word(keyword, "include")) {
    read_include(line, reading);
  } else if (is_word(keyword, "group")) {
    read_group(line, reading);
  } else if (is_word(keyword, "velocity")) {
    read_velocity(line, reading);
  } else {
    return false;
  }
  return true;
}

}  // namespace struve::snet
