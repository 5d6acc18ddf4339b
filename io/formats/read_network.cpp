#include "io/formats/read_network.hpp"

#include <fmt/format.h>

#include <filesystem>

#include "io/formats/blocks/sealed_file.hpp"
#include "io/formats/geoid_values.hpp"
#include "io/formats/job.hpp"
#include "io/formats/sinex/sinex.hpp"
#include "io/formats/tables/station_table.hpp"
#include "support/resources.hpp"

namespace struve {
namespace {

/// In the order they are tried.
constexpr std::array kFormats{
    &kSinexFormat,        &kGamaLocalFormat,    &kGamaG3Format,         &kDynamlFormat,
    &kDnaFormat,          &kMatrixMarketFormat, &kBluebookBFormat,      &kBluebookGFormat,
    &kBluebookAFormat,    &kSnapFormat,         &kSnetFormat,           &kObservationTableFormat,
    &kStationTableFormat, &kGeoidFormat,        &kParameterTableFormat, &kSnapPartFormat};

const Format* recognise(const Input& input, const ReadOptions& options) {
  std::string head(32, '\0');
  ByteReader(input).read(head);
  if (const std::string sealed = describe_sealed(head); !sealed.empty())
    throw InputError("this is not a network but " + sealed);
  head.clear();
  TextReader text(input, options.encoding, 1 << 13);
  for (std::size_t wanted = 1; wanted <= (1 << 20); wanted *= 16) {  // a long comment may come first
    while (trim(head).size() < wanted && head.size() < (1 << 24) && text.read_piece(head)) {
    }
    if (trim(head).empty()) throw InputError("the file is empty");
    for (const Format* format : kFormats) {
      if (format->recognise(head)) return format;
    }
  }
  if (const Format* format = table_without_header(head, options)) return format;
  std::vector<std::string_view> names;
  std::ranges::transform(kFormats, std::back_inserter(names), &Format::name);
  std::erase(names, "");
  throw InputError(fmt::format("the format is not one that struve reads: {}", fmt::join(names, ", ")));
}

/// The whole need is about three times what reading takes, and the rest of the input is taken to be like the start.
void check_memory(const Reading& reading, double fraction_read) {
  const Count resident = resident_bytes();
  if (fraction_read >= 1 || resident + 12 * kMebibyte <= *reading.options.memory) return;
  const double needed = 4 * static_cast<double>(resident) / std::max(fraction_read, 1e-4) + 100.0 * kMebibyte;
  throw ResourceError(fmt::format("--memory {} is too little even to read the input; about {} will do",
                                  format_bytes(*reading.options.memory), format_bytes(static_cast<Count>(needed))));
}

double size_in_bytes(const Input& input) { return static_cast<double>(input.size()) + 1; }

void read_file(const Input& input, const std::function<void(TextReader&, Reading&)>& read, Reading& reading,
               const std::function<double(double)>& overall) {
  NetworkBuilder& builder = reading.builder;
  reading.numbers = {};
  reading.lines_read = 0;
  TextReader text(input, reading.options.encoding);
  text.on_piece = [&, pieces = 0]() mutable {
    const double fraction = overall(text.bytes().fraction_read());
    report(reading.options.progress, "reading", fraction);
    if (reading.options.memory && ++pieces % 8 == 0) check_memory(reading, fraction);
  };
  const Index source = builder.place().source;
  const auto warn_of_code_page = [&] {
    if (text.guessed_code_page())
      builder.warn(input.name + " is not UTF-8 and was read as Windows-1252; --encoding names another code page");
  };
  try {
    read(text, reading);
  } catch (const InputError&) {
    warn_of_code_page();
    throw;
  }
  warn_of_code_page();
  for (Source& own : std::span(builder.network().sources).subspan(source)) {  // return_to may have added some
    if (own.name == input.name) own.checksum = text.bytes().checksum();
  }
  if (const auto doubt = reading.numbers.doubt()) {
    builder.set_line(doubt->line);
    if (doubt->is_error) throw InputError(doubt->text);
    builder.warn(fmt::format("{}: {}", builder.network().describe(builder.place()), doubt->text));
  }
}

struct NamedFiles {
  void finish(Reading& /*reading*/) {}
  double bytes = 0;
};

/// Reads the inputs in their order, each followed by the files that it includes. Geoid values come last, since they
/// name known stations.
class InputQueue {
 public:
  explicit InputQueue(Reading& reading)
      : reading_(reading), builder_(reading.builder), archive_(reading.state<Archive>()) {}

  void read_all(std::span<const Input> inputs) {
    const ReadOptions& options = reading_.options;
    if (options.discontinuities) read_breaks(*options.discontinuities);
    std::vector<Inclusion> files;
    for (const Input& input : inputs) files.push_back({input});
    read_each(std::move(files));
    for (const Input& input : options.geoids)
      geoid_files_.push_back({.input = input, .format = GeoidGrid::recognise(input) ? nullptr : &kGeoidFormat});
    for (Inclusion& file : geoid_files_) read_one(file);
    reading_.unread.report(builder_.network().warnings);
    if (!whole_) builder_.throw_faults();  // what was not read would only add faults that are none
  }

  GeoidValues geoid;

 private:
  void read_breaks(const Input& input) {
    const auto read = [](TextReader& text, Reading& reading) {
      reading.state<KnownDiscontinuities>().spans = read_discontinuities(text, reading);
    };
    const Format format{"discontinuities", nullptr, read};
    Inclusion file{.input = input, .format = &format};
    total_bytes_ += size_in_bytes(input);
    read_one(file);
  }

  void identify(Inclusion& file) {
    try {
      if (!GeoidGrid::recognise(file.input)) file.format = recognise(file.input, reading_.options);
    } catch (const InputError& error) {
      const std::string origin = file.line.source == kNone ? "" : builder_.network().describe(file.line) + ": ";
      throw InputFaults(fmt::format("{}{}:1: {}", origin, file.input.name, error.what()));
    }
    total_bytes_ += size_in_bytes(file.input);
    if (file.format == nullptr || file.format->preview == nullptr) return;
    archive_.current = &file;
    try {
      TextReader text(file.input, reading_.options.encoding);
      file.format->preview(text, reading_);
    } catch (const InputError&) {  // NOLINT(bugprone-empty-catch): reading meets it again, and then has its line
    }
  }

  void read_each(std::vector<Inclusion> files) {
    for (Inclusion& file : files) identify(file);
    for (Inclusion& file : files) {
      if (file.format == nullptr || file.format == &kGeoidFormat) {
        geoid_files_.push_back(file);
        continue;
      }
      read_one(file);
      read_each(std::exchange(archive_.pending, {}));
    }
  }

  /// A file without a format is a geoid grid.
  void read_one(Inclusion& file) {
    builder_.begin_source(file.input.name);
    archive_.current = &file;
    const Index source = builder_.place().source;
    const Index observations = builder_.observation_count();
    const double size = size_in_bytes(file.input);
    const std::optional<AngleUnit> general_unit = reading_.angles;
    if (file.angles) reading_.angles = file.angles;
    whole_ &= builder_.attempt([&] {
      if (file.format == nullptr) return geoid.add_grid(file.input, builder_);
      const std::string& named = reading_.options.ellipsoid;
      if (archive_.needs_ellipsoid && !builder_.has_surface())
        builder_.set_surface(archive_.surface.value_or(ellipsoid_named(named.empty() ? "GRS80" : named)));
      read_file(file.input, file.format->read, reading_,
                [&](double fraction) { return std::min((bytes_done_ + fraction * size) / total_bytes_, 1.0); });
      builder_.set_place({source});
      if (!checksums_.insert(builder_.network().sources[source].checksum).second &&
          builder_.observation_count() > observations)
        throw InputError("the same observations were given already");
    });
    if (file.angles) reading_.angles = general_unit;
    archive_.close_file(builder_, source);
    archive_.current = nullptr;
    bytes_done_ += size;
  }

  Reading& reading_;
  NetworkBuilder& builder_;
  Archive& archive_;
  std::vector<Inclusion> geoid_files_;
  std::set<std::string> checksums_;
  double total_bytes_ = 0;
  double bytes_done_ = 0;
  bool whole_ = true;
};

void take_coordinates(Network& network, const Input& input, ReadOptions options) {
  options.crs = network.ellipsoid ? network.reference.crs : "";
  const std::vector<StationRow> rows = read_station_rows(input, options);
  const Index known = replace_coordinates(network, rows);
  if (known == 0) throw InputError(input.name + " names no station of the network");
  if (known < size_of(rows))
    network.warnings.push_back(
        fmt::format("{} of {} are not in the network", counted(size_of(rows) - known, "station"), input.name));
}

/// What needs the whole network. Each step uses the results of those before it.
void complete(Network& network, Reading& reading, GeoidValues& geoid) {
  const ReadOptions& options = reading.options;
  Archive& archive = reading.state<Archive>();
  if (options.curvature && network.earth_radius == 0) network.earth_radius = kMeanEarthRadius;
  if (options.gnss_components) network.wishes.gnss_components = true;
  archive.reweight(network, options);
  archive.warn_of_idle_settings(network);
  const Discontinuities& discontinuities = reading.state<KnownDiscontinuities>().spans;
  const std::map<Index, Index> origins =
      discontinuities.empty() ? std::map<Index, Index>() : split_stations(network, discontinuities);
  archive.apply_roles(network, true);
  if (options.frame.empty() && std::isnan(options.epoch)) {
    settle_reference(network);
  } else {
    change_frame(network, {options.frame, options.epoch, options.plate},
                 archive.velocities_of(network, origins, options));
  }
  if (!options.crs.empty()) network.reference.crs = options.crs;
  if (!network.reference.crs.empty()) check_projection(network, Projection(network.reference.crs));
  if (options.coordinates) take_coordinates(network, *options.coordinates, options);
  for (const auto& step : archive.last_steps) step(network);
  network.observations.seal();
  geoid.serve_all(network, origins, options);
}

}  // namespace

void Reading::read_named(const Input& input, const std::function<void(TextReader&)>& read) {
  const auto outer = std::tuple(builder.place(), numbers, lines_read);
  builder.begin_source(input.name);
  // The files yet to be named are unknown, so the fraction is that of those so far.
  const double size = size_in_bytes(input);
  const double total = state<NamedFiles>().bytes += size;
  const auto overall = [&](double fraction) { return 1 - (1 - fraction) * size / total; };
  builder.attempt([&] {
    read_file(
        input, [&](TextReader& text, Reading& /*same*/) { read(text); }, *this, overall);
  });
  Place place;
  std::tie(place, numbers, lines_read) = outer;
  builder.set_place(place);
}

/// The observations of a source are consecutive, so the file becomes one again.
void Reading::return_to(Place place) {
  std::vector<Source>& sources = builder.network().sources;
  if (const Source earlier = sources[place.source]; earlier.name != sources.back().name) {
    builder.begin_source(earlier.name);
    sources.back().checksum = earlier.checksum;
  }
  builder.set_place({size_of(sources) - 1, place.line});
}

Network read_network(std::span<const Input> inputs, const ReadOptions& options) {
  if (!options.plate.empty() && std::isnan(options.epoch))
    throw InputError("--plate needs --epoch, the time to which it moves the stations");
  Reading reading(options);
  NetworkBuilder& builder = reading.builder;
  // Observations that fill an eighth of the memory leave too little of it for their factor.
  builder.network().observations.spill_beyond(options.memory.value_or(reachable_bytes()) / 8, options.scratch);
  InputQueue files(reading);
  if (!options.crs.empty()) reading.state<Archive>().projection.emplace(options.crs);
  Network network;
  const auto tell_warnings = [&](const Network& own) {
    if (options.on_warning) std::ranges::for_each(own.warnings, options.on_warning);
  };
  try {
    files.read_all(inputs);
    reading.state<Archive>().before_finish(builder);
    files.geoid.serve_positions(builder);
    network = builder.finish();
    reading.unread.report(network.warnings);
    complete(network, reading, files.geoid);
  } catch (...) {
    tell_warnings(builder.network());  // they are here until finish()
    tell_warnings(network);
    throw;
  }
  tell_warnings(network);
  return network;
}

Network read_network(const std::vector<std::string>& paths, const ReadOptions& options) {
  std::vector<Input> inputs;
  std::ranges::transform(paths, std::back_inserter(inputs), Input::file);
  return read_network(inputs, options);
}

}  // namespace struve
