#include "io/formats/read_network.hpp"

#include <fmt/format.h>

#include <filesystem>

#include "io/formats/reading.hpp"
#include "support/resources.hpp"

namespace struve {
namespace {

/// In the order they are tried.
constexpr std::array kFormats{&kGamaLocalFormat,    &kGamaG3Format,    &kDynamlFormat,           &kDnaFormat,
                              &kMatrixMarketFormat, &kBluebookBFormat, &kBluebookGFormat,        &kBluebookAFormat,
                              &kSnapFormat,         &kSnetFormat,      &kObservationTableFormat, &kStationTableFormat,
                              &kGeoidFormat,        &kSnapPartFormat};

const Format* recognise(const Input& input, const ReadOptions& options) {
  std::string head;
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

double size_in_bytes(const Input& input) {
  std::error_code ignored;
  return static_cast<double>(input.contents ? input.contents->size()
                                            : std::filesystem::file_size(input.name, ignored)) +
         1;
}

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
  read(text, reading);
  for (Source& own : std::span(builder.network().sources).subspan(source)) {  // return_to may have added some
    if (own.name == input.name) own.checksum = text.bytes().checksum();
  }
  if (text.guessed_code_page())
    builder.warn(input.name + " is not UTF-8 and was read as Windows-1252; --encoding names another code page");
  if (const auto doubt = reading.numbers.doubt()) {
    builder.set_line(doubt->line);
    if (doubt->is_error) throw InputError(doubt->text);
    builder.warn(fmt::format("{}: {}", builder.network().describe(builder.place()), doubt->text));
  }
}

}  // namespace

void Reading::read_named(const Input& input, const std::function<void(TextReader&)>& read) {
  const auto outer = std::tuple(builder.place(), numbers, lines_read);
  builder.begin_source(input.name);
  builder.attempt([&] {
    read_file(
        input, [&](TextReader& text, Reading& /*same*/) { read(text); }, *this, std::identity());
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
  Reading reading(options);
  NetworkBuilder& builder = reading.builder;
  // Observations that fill an eighth of the memory leave too little of it for their factor.
  builder.network().observations.spill_beyond(options.memory.value_or(reachable_bytes()) / 8, options.scratch);
  std::vector<std::pair<const Input*, const Format*>> files;
  double total_bytes = 0;
  for (const Input& input : inputs) {
    try {
      files.emplace_back(&input, recognise(input, options));
    } catch (const InputError& error) {
      throw InputError(fmt::format("{}:1: {}", input.name, error.what()));
    }
  }
  for (const Input& input : options.geoids) files.emplace_back(&input, &kGeoidFormat);
  std::ranges::stable_partition(
      files, [](const auto& file) { return file.second != &kGeoidFormat; });  // it names known stations
  for (const auto& [input, format] : files) {
    total_bytes += size_in_bytes(*input);
    if (format->preview == nullptr) continue;
    try {
      TextReader text(*input, options.encoding);
      format->preview(text, reading);
    } catch (const InputError&) {  // NOLINT(bugprone-empty-catch): reading meets it again, and then has its line
    }
  }

  double bytes_done = 0;
  bool whole = true;
  std::set<std::string> checksums;
  for (const auto& file : files) {
    const Input& input = *file.first;
    builder.begin_source(input.name);
    const Index source = builder.place().source;
    const Index observations = builder.observation_count();
    const double size = size_in_bytes(input);
    whole &= builder.attempt([&] {
      read_file(input, file.second->read, reading,
                [&](double fraction) { return (bytes_done + fraction * size) / total_bytes; });
      builder.set_line(0);
      if (!checksums.insert(builder.network().sources[source].checksum).second &&
          builder.observation_count() > observations) {
        throw InputError("the same observations were given already");
      }
    });
    bytes_done += size;
  }
  reading.unread.report(builder.network().warnings);
  if (!whole) builder.throw_faults();  // what was not read would only add faults that are none
  Network network = builder.finish();
  reading.unread.report(network.warnings);
  reweight_gnss(network, options.gnss);
  network.observations.seal();
  return network;
}

Network read_network(const std::vector<std::string>& paths, const ReadOptions& options) {
  std::vector<Input> inputs;
  std::ranges::transform(paths, std::back_inserter(inputs), Input::file);
  return read_network(inputs, options);
}

}  // namespace struve
