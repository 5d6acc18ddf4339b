#include "io/formats/snap/parameters.hpp"

#include <fmt/core.h>

namespace struve::snap {
namespace {

/// SNAP's coefficient is the bending over the central angle, which is half the usual one.
constexpr double kRefractionFactor = 2;
constexpr double kDefaultRefraction = 0.075;

}  // namespace

void Coefficients::Settings::add(Setting setting) {
  if (has_wildcard(setting.pattern)) {
    with_wildcards.push_back(size_of(all));
  } else {
    by_code.emplace(setting.pattern, size_of(all));
  }
  all.push_back(std::move(setting));
}

const Coefficients::Setting* Coefficients::Settings::find(const std::string& code) {
  Index last = kNone;
  const auto use = [&](Index index) {
    all[index].used = true;
    last = std::max(last, index);
  };
  for (auto [entry, end] = by_code.equal_range(code); entry != end; ++entry) use(entry->second);
  for (const Index index : with_wildcards) {
    if (matches(all[index].pattern, code)) use(index);
  }
  return last == kNone ? nullptr : &all[last];
}

void Coefficients::read(Words& words) {
  Setting setting{.place = reading_.builder.place(), .value = default_value_, .calculated = words.accept("calculate")};
  setting.pattern = capitals(words.take("code"));
  if (!setting.calculated && words.accept("=")) {
    setting.other = capitals(words.take("other code"));
    return equalities_.add(std::move(setting));
  }
  if (!setting.calculated || !words.at_end()) setting.value = words.marked_number("value", setting.calculated);
  values_.add(std::move(setting));
}

/// Follows `CODE = OTHER` to its end. Codes that are equated in a ring go by the least of them.
std::string Coefficients::shared_code(std::string code) {
  std::vector<std::string> chain;
  while (const Setting* equality = equalities_.find(code)) {
    chain.push_back(std::exchange(code, equality->other));
    if (const auto again = std::ranges::find(chain, code); again != chain.end())
      return *std::min_element(again, chain.end());
  }
  return code;
}

Index Coefficients::declare(const std::string& code) {
  const Setting* setting = values_.find(code);
  const double value = setting != nullptr ? setting->value : code == "ZERO" ? 0 : default_value_;
  return declare_parameter(reading_.builder, fmt::format("{}:{}", prefix_, code),
                           {kind_, value * unit_, setting == nullptr || !setting->calculated});
}

Index Coefficients::parameter(Index code, const Classes& classes) {
  if (code == kNone && default_code_.empty()) return kNone;
  const auto [entry, is_new] = parameters_.try_emplace(code, kNone);
  if (is_new) entry->second = declare(shared_code(std::string(code == kNone ? default_code_ : classes.values[code])));
  return entry->second;
}

void Coefficients::report_idle() {
  for (const Settings* settings : {&values_, &equalities_}) {
    for (const Setting& setting : settings->all) {
      if (setting.used) continue;
      reading_.builder.set_place(setting.place);
      reading_.unread.note("a parameter that no observation has", setting.pattern);
    }
  }
}

Parameters::Parameters(const Job& job, Reading& reading, Stations& stations, Classes& classes)
    : reading_(reading),
      classes_(classes),
      refraction_(reading, "refraction", ParameterKind::refraction, 1, "DEFAULT"),
      scales_(reading, "scale", ParameterKind::scale_error, 1),
      bearings_(reading, "bearing", ParameterKind::orientation, kArcSecond),
      frames_(reading, stations) {
  refraction_.set_default(kDefaultRefraction);
  for_each_command(job.parameters, reading, [&](std::string_view keyword, Words& words) {
    if (keyword == "default_refraction_coefficient") return refraction_.set_default(words.number("coefficient"));
    if (keyword == "reference_frame_scale_error") return read_common_scale(words);
    if (keyword == "topocentre") return frames_.read_topocentre(words);
    const Code code = code_named(keyword).value();
    if (words.accept("use")) return classes.take_codes_from(code, words.take("class"));
    if (code == Code::frame) return frames_.read(words);
    (code == Code::refraction ? refraction_ : code == Code::scale ? scales_ : bearings_).read(words);
  });
}

/// SNAP shortens the computed lengths by this one, and lengthens them by every other.
void Parameters::read_common_scale(Words& words) {
  bool calculated = words.accept("calculate");
  common_scale_.given = calculated && words.at_end() ? 0 : -words.marked_number("scale error", calculated);
  common_scale_.fixed = !calculated && !words.accept("calculate");
}

Index Parameters::common_scale() {
  if (common_parameter_ == kNone) common_parameter_ = declare_parameter(reading_.builder, "scale", common_scale_);
  return common_parameter_;
}

void Parameters::attach(Type type, std::span<const Index> values, Detail& detail) {
  const auto parameter = [&](Coefficients& coefficients, Code code) {
    return coefficients.parameter(values[classes_.class_of(code)], classes_);
  };
  if (type == Type::zd) {
    detail.refraction = parameter(refraction_, Code::refraction);
    if (detail.refraction != kNone) detail.kappa = kRefractionFactor;
  } else if (type == Type::az || type == Type::pb) {
    detail.orientation = parameter(bearings_, Code::bearing);
    if (detail.orientation != kNone) detail.kappa = -1;  // it is added to the model
  } else if (type == Type::sd || type == Type::hd || type == Type::ed || type == Type::md) {
    detail.scale = parameter(scales_, Code::scale);
    if (detail.scale == kNone) {
      detail.scale = common_scale();
    } else if (common_scale() != kNone && common_transformation_ == kNone) {
      common_transformation_ = reading_.builder.transformation("lengths");
      reading_.builder.declare(common_transformation_, Transformation{.scale = common_parameter_});
    }
    if (detail.scale != common_parameter_) detail.transformation = common_transformation_;
  }
}

Vector3 Parameters::attach(const Sighting& sighting, std::span<const Index> values, Detail& detail) {
  if (sighting.type == Type::gb) detail.scale = common_scale();
  const Index code = values[classes_.class_of(Code::frame)];
  return frames_.attach(sighting, code == kNone ? "GPS" : classes_.values[code], detail);
}

Index Parameters::add_ratio_scale() {
  const Index parameters = size_of(reading_.builder.network().parameters);
  std::string name;
  do {  // another job may have been read before
    name = fmt::format("ratio:{}", ++ratio_sets_);
  } while (reading_.builder.parameter(name, ParameterKind::scale_error) < parameters);
  return declare_parameter(reading_.builder, name, {ParameterKind::scale_error});
}

void Parameters::report_idle() {
  for (Coefficients* coefficients : {&refraction_, &scales_, &bearings_}) coefficients->report_idle();
  frames_.report_idle();
}

}  // namespace struve::snap
