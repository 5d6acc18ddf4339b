#include <fmt/format.h>

#include "io/api/conversion.hpp"
#include "io/formats/read_network.hpp"
#include "io/geodesy/epoch.hpp"
#include "io/results/station_figures.hpp"
#include "solver/adjustment.hpp"
#include "struve/struve.hpp"
#include "version.hpp"

namespace struve {
namespace {

std::string as_word(std::string_view id) {
  if (id.find_first_of("\n\r") != std::string_view::npos) throw InputError("an id has a line break in it");
  std::string word = "\"";
  for (const char letter : id) word.append(letter == '"' ? 2 : 1, letter);
  return word + '"';
}

/// An exponent keeps the reader from asking whether 1.234 might group thousands.
std::string as_number(double value) { return fmt::format("{:.17e}", value); }

}  // namespace

std::string_view version() { return kVersion; }

void Survey::add_file(std::string path) { paths_.push_back(std::move(path)); }

void Survey::add_text(std::string text) { texts_.push_back(std::move(text)); }

void Survey::set_ellipsoid(std::string_view name) { lines_ += fmt::format("surface ellipsoid {}\n", as_word(name)); }

void Survey::add_station(std::string_view id, const Coordinates& position, bool fixed) {
  lines_ += "station " + as_word(id);
  for (const auto& [axis, value] : {std::pair("north", position.north), {"east", position.east}, {"up", position.up}}) {
    if (!std::isnan(value)) lines_ += fmt::format(" {}={}", axis, as_number(value));
  }
  lines_ += fixed ? " fixed\n" : "\n";
}

void Survey::add_observation(std::string_view type, std::string_view from, std::string_view to, double value,
                             double sigma) {
  const std::optional<Kind> kind = kind_named(type);
  if (!kind || model_of(*kind).stations != 2 || kind == Kind::direction)
    throw InputError(fmt::format("{} is no observation between two stations", type));
  lines_ += fmt::format("{} {} {} {} {}\n", type, as_word(from), as_word(to), as_number(value), as_number(sigma));
}

void Survey::add_directions(std::string_view at, const std::vector<Pointing>& series) {
  std::string block = fmt::format("directions {}\n", as_word(at));
  for (const auto& [target, direction, sigma] : series)
    block += fmt::format("{} {} {}\n", as_word(target), as_number(direction), as_number(sigma));
  lines_ += block + "end\n";
}

void Survey::add_vector(std::string_view from, std::string_view to, const std::array<double, 3>& vector,
                        const std::array<double, 6>& covariance) {
  lines_ += fmt::format("vector {} {} {:.17e} {:.17e}\n", as_word(from), as_word(to), fmt::join(vector, " "),
                        fmt::join(covariance, " "));
}

Results Survey::adjust(const Settings& settings) const {
  const Stopwatch stopwatch;
  const AdjustOptions options{.factor = apply_resources(settings.resources),
                              .free = settings.free,
                              .a_priori = settings.a_priori,
                              .tolerance = settings.tolerance,
                              .reject_outliers = settings.reject_outliers,
                              .variance_components = settings.variance_components,
                              .design = settings.design,
                              .verify = settings.verify,
                              .blocks = settings.blocks};
  std::vector<Input> inputs;
  std::ranges::transform(paths_, std::back_inserter(inputs), Input::file);
  for (const std::string& text : texts_)
    inputs.push_back(Input::text(fmt::format("text-{}", inputs.size() - paths_.size() + 1), text));
  if (!lines_.empty()) inputs.push_back(Input::text("survey", "struve-network 1\nangles deg\n" + lines_));
  ReadOptions reading{.frame = settings.frame,
                      .plate = settings.plate,
                      .crs = settings.crs,
                      .unconstrain = settings.unconstrain,
                      .memory = options.factor.memory,
                      .scratch = options.factor.scratch,
                      .progress = options.factor.progress};
  if (!settings.epoch.empty()) reading.epoch = parse_epoch(settings.epoch);
  if (!settings.discontinuities.empty()) reading.discontinuities = Input::file(settings.discontinuities);
  std::ranges::transform(settings.geoids, std::back_inserter(reading.geoids), Input::file);
  Network network = read_network(inputs, reading);
  const double read_seconds = stopwatch.seconds();
  auto adjustment = std::make_shared<Adjustment>(struve::adjust(std::move(network), options));
  adjustment->recorder().phases[0].seconds = read_seconds;
  warn_of_stale_geoid(*adjustment);
  return Results(std::move(adjustment));
}

}  // namespace struve
