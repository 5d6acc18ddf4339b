#include "io/formats/blocks/block_files.hpp"

#include <fmt/core.h>

#include "io/formats/blocks/members.hpp"
#include "io/formats/reading.hpp"

namespace struve {
namespace {

using Json = nlohmann::json;

Json describe_part(const Buffer::Part& part, const std::filesystem::path& directory) {
  std::error_code unknown;
  const std::string file =
      part.file.empty() ? "" : std::filesystem::relative(part.file, directory / ".", unknown).string();
  return {{"file", file}, {"checksum", part.checksum}, {"identity", part.identity}, {"variance", part.variance}};
}

Buffer::Part parse_part(const Json& json, const std::string& path) {
  const std::filesystem::path file = std::filesystem::path(path).parent_path() / json.value("file", "");
  return {file.string(), json.value("checksum", ""), json.at("identity"), json.at("variance")};
}

void check_unknowns(const SealedReader& file, std::span<const Unknown> unknowns, Index stations, Index parameters) {
  for (const auto& [station, axis, parameter] : unknowns) {
    if (station == kNone ? parameter < 0 || parameter >= parameters || axis != 0
                         : station < 0 || station >= stations || axis < 0 || axis > kUp || parameter != kNone) {
      file.fail("an unknown is out of range");
    }
  }
}

/// With a `right_side`, each row is followed by its entry of that.
void write_matrix(SealedWriter& file, const Triangle& matrix, std::span<const double> right_side = {}) {
  constexpr std::size_t kAtOnce = 1 << 16;
  std::vector<double> buffer;
  std::vector<double> numbers;
  for (Index row = 0; row < matrix.size(); ++row) {
    const std::span<const double> values = matrix.row(row, buffer);
    numbers.insert(numbers.end(), values.begin(), values.end());
    if (!right_side.empty()) numbers.push_back(right_side[row]);
    if (numbers.size() < kAtOnce && row + 1 < matrix.size()) continue;
    file.write(numbers);
    numbers.clear();
  }
}

Triangle read_matrix(SealedReader& file, Index size, const Scratch* place, std::vector<double>* right_side = nullptr) {
  Triangle matrix(size, place);
  for (Index row = 0; row < size; ++row) {
    const std::vector<double> numbers = file.read(row + (right_side != nullptr ? 2 : 1));
    matrix.append(std::span(numbers).first(row + 1));
    if (right_side != nullptr) right_side->push_back(numbers.back());
  }
  return matrix;
}

Json describe_buffer(const Buffer& buffer, const std::filesystem::path& directory) {
  const Network& network = buffer.network;
  Json json{{"blocks", buffer.blocks},
            {"parts", Json::array()},
            {"cycle", buffer.cycle},
            {"axes", network.axes.letters()},
            {"sense", network.sense},
            {"angles", name_of(network.angle_unit)},
            {"observations", buffer.observations},
            {"inner_unknowns", buffer.inner_unknowns},
            {"variance", buffer.variance},
            {"redundancy", buffer.redundancy},
            {"reduced_lpl", buffer.weighted_squares},
            {"pairs", network.pairs},
            {"has_geoid", !network.geoid.empty()},
            {"parameters", Json::array()}};
  for (const Buffer::Part& part : buffer.parts) json["parts"].push_back(describe_part(part, directory));
  if (network.ellipsoid)
    json["ellipsoid"] = {{"a", network.ellipsoid->semi_major_axis()},
                         {"e2", network.ellipsoid->eccentricity_squared()}};
  if (network.wishes.a_priori) json["a_priori"] = *network.wishes.a_priori;
  if (network.wishes.confidence) json["confidence"] = *network.wishes.confidence;
  if (!network.reference.frame.empty()) json["frame"] = network.reference.frame;
  if (!std::isnan(network.reference.epoch)) json["epoch"] = network.reference.epoch;
  if (!network.reference.crs.empty()) json["crs"] = network.reference.crs;
  for (Index index = 0; index < size_of(network.parameters); ++index) {
    const Parameter& own = network.parameters[index];
    json["parameters"].push_back({{"id", network.parameter_names[index]},
                                  {"kind", own.kind},
                                  {"given", own.given},
                                  {"fixed", own.fixed},
                                  {"outer", own.outer},
                                  {"sharers", buffer.parameter_sharers[index]}});
  }
  return json;
}

// Version 1 has its lists in the header.
std::vector<Unknown> parse_first_unknowns(const Json& list) {
  std::vector<Unknown> unknowns;
  for (const Json& entry : list)
    unknowns.push_back(entry.size() == 1 ? Unknown{.parameter = entry.at(0)} : Unknown{entry.at(0), entry.at(1)});
  return unknowns;
}

std::vector<ListedStation> parse_first_lists(const Json& json, Buffer& buffer) {
  std::vector<ListedStation> stations;
  for (const Json& own : json.at("stations")) {
    buffer.network.station_names.insert(own.at("id").get<std::string>());
    const Vector3 geoid = own.value("geoid", Vector3{});
    stations.push_back({own.at("given"),
                        own.at("known"),
                        own.at("fixed"),
                        own.at("datum"),
                        own.at("outer"),
                        own.at("geocentric"),
                        1,
                        own.at("local"),
                        {geoid[0], geoid[1], geoid[2]}});
  }
  for (const auto& [key, names] :
       {std::pair("inner_stations", &buffer.inner_stations), std::pair("inner_parameters", &buffer.inner_parameters)}) {
    for (const std::string_view name : split(json.at(key).get_ref<const std::string&>(), "\n")) names->insert(name);
  }
  buffer.blocks = {json.at("identity").get<std::string>()};
  buffer.unknowns = parse_first_unknowns(json.at("unknowns"));
  return stations;
}

void parse_first_values(const Json& json, JunctionValues& values) {
  json.at("stations").get_to(values.stations);
  json.at("parameters").get_to(values.parameters);
  json.at("values").get_to(values.values);
  json.at("loads").get_to(values.loads);
  values.unknowns = parse_first_unknowns(json.at("unknowns"));
  for (std::size_t own = 0; own < values.stations.size(); ++own) {
    const Json& errors = json.at("local_errors").at(own);
    values.junctions.push_back({json.at("positions").at(own),
                                errors.at(0).is_null() ? std::array{NAN, NAN} : errors.get<std::array<float, 2>>()});
  }
}

void parse_settings(const Json& json, Network& network) {
  if (json.contains("ellipsoid")) network.ellipsoid.emplace(json["ellipsoid"].at("a"), json["ellipsoid"].at("e2"));
  network.axes = parse_plane_axes(json.at("axes").get<std::string>());
  network.sense = json.at("sense");
  network.angle_unit = parse_angle_unit(json.at("angles").get<std::string>());
  if (json.contains("a_priori")) network.wishes.a_priori = json["a_priori"].get<bool>();
  if (json.contains("confidence")) network.wishes.confidence = checked_confidence(json["confidence"]);
  network.reference = {json.value("frame", ""), json.value("epoch", double{NAN}), json.value("crs", "")};
  json.at("pairs").get_to(network.pairs);
}

Buffer parse_buffer(SealedReader& file, const Json& json, const std::string& path, const Scratch* place) {
  Buffer buffer{.name = path,
                .checksum = "xxh64:" + file.checksum,
                .cycle = json.value("cycle", 0),
                .weighted_squares = json.at("reduced_lpl"),
                .observations = json.at("observations"),
                .inner_unknowns = json.at("inner_unknowns"),
                .redundancy = json.at("redundancy"),
                .variance = json.at("variance")};
  Network& network = buffer.network;
  parse_settings(json, network);
  std::vector<ListedStation> stations;
  bool has_geoid = json.value("has_geoid", false);
  if (file.version == 1) {
    stations = parse_first_lists(json, buffer);
    has_geoid = !stations.empty() && json["stations"][0].contains("geoid");
  } else {
    json.at("blocks").get_to(buffer.blocks);
    for (const Json& part : json.at("parts")) buffer.parts.push_back(parse_part(part, path));
    RecordReader::read(file, network.station_names, stations, buffer.unknowns, buffer.inner_stations,
                       buffer.inner_parameters);
  }
  for (const ListedStation& own : stations) {
    network.stations.push_back({own.given, own.known, own.fixed, own.datum, own.outer, own.geocentric});
    if (has_geoid) network.geoid.push_back(own.geoid);
    buffer.local.push_back(own.local);
    buffer.station_sharers.push_back(own.sharers);
  }
  for (const Json& own : json.at("parameters")) {
    network.parameter_names.insert(own.at("id").get<std::string>());
    network.parameters.push_back({std::min(own.at("kind").get<ParameterKind>(), ParameterKind::collimation),
                                  own.at("given"), own.at("fixed"), own.at("outer")});
    buffer.parameter_sharers.push_back(own.value("sharers", 1));
  }
  const Index count = size_of(network.stations);
  const auto is_pair = [&](const auto& pair) {
    return std::min(pair.first, pair.second) >= 0 && std::max(pair.first, pair.second) < count;
  };
  if (network.station_names.size() != count || network.parameter_names.size() != size_of(network.parameters) ||
      !std::ranges::all_of(network.pairs, is_pair)) {
    file.fail("its stations, parameters and pairs do not fit together");
  }
  check_unknowns(file, buffer.unknowns, count, size_of(network.parameters));
  buffer.matrix = read_matrix(file, size_of(buffer.unknowns), place, &buffer.right_side);
  return buffer;
}

void check_values(const SealedReader& file, const JunctionValues& own) {
  check_unknowns(file, own.unknowns, size_of(own.stations), size_of(own.parameters));
  const auto is_whole = [&](const std::vector<double>& vector) { return vector.size() == own.unknowns.size(); };
  if (own.junctions.size() != own.stations.size() || own.values.size() != own.parameters.size() ||
      !is_whole(own.loads) || !std::ranges::all_of(own.motions, is_whole) ||
      (own.cofactors.size() != 0 && own.cofactors.size() != size_of(own.unknowns))) {
    file.fail("its lists differ in length");
  }
}

/// Makes sure that there is room for the header and the lists of a file.
SealedReader::Check room_check(const FactorOptions& options, Count later) {
  return [&options, later](Count header_bytes) {
    constexpr Count kParsedBytes = 12;  // for each of the text
    constexpr Count kLists = Count{2} << 20;
    demand_room(kParsedBytes * header_bytes + kLists, options, "read the buffers and solutions", later);
  };
}

}  // namespace

void write_buffer(const Buffer& buffer, OutputFile& file, const std::filesystem::path& directory) {
  const Network& network = buffer.network;
  std::vector<ListedStation> stations;
  for (Index index = 0; index < size_of(network.stations); ++index) {
    const Station& own = network.stations[index];
    stations.push_back({own.given, own.known, own.fixed, own.datum, own.outer, own.geocentric_axes,
                        buffer.station_sharers[index], buffer.local[index], network.geoid_at(index)});
  }
  SealedWriter writer(file, "struve-buffer", kBufferVersion, Json::array({describe_buffer(buffer, directory)}));
  RecordWriter::write(writer, network.station_names, stations, buffer.unknowns, buffer.inner_stations,
                      buffer.inner_parameters);
  write_matrix(writer, buffer.matrix, buffer.right_side);
  writer.seal();
}

Count bytes_of_files(std::span<const std::string> paths) {
  Count bytes = 0;
  for (const std::string& path : paths) {
    std::error_code absent;
    const auto size = std::filesystem::file_size(path, absent);
    bytes += absent ? 0 : static_cast<Count>(size);
  }
  return bytes;
}

std::vector<Buffer> read_buffers(std::span<const std::string> paths, const FactorOptions& options) {
  const Count bytes = bytes_of_files(paths);
  const Scratch* place = place_for_triangles(bytes, options);
  std::vector<Buffer> buffers;
  for (const std::string& path : paths) {
    SealedReader file(path, "struve-buffer", kBufferVersion, room_check(options, 4 * bytes));
    file.guarded([&] {
      buffers.push_back(parse_buffer(file, file.header.at(0), path, place));
      if (file.header.size() > 1) buffers.pop_back();
      for (std::size_t part = 1; part < file.header.size(); ++part)
        buffers.push_back(parse_buffer(file, file.header[part], path, place));
    });
  }
  return buffers;
}

void write_solution(std::span<const JunctionValues> parts, OutputFile& file, const std::filesystem::path& directory) {
  Json header = Json::array();
  for (const JunctionValues& own : parts) {
    header.emplace_back(describe_part(own.part, directory))
        .update({{"blocks", own.blocks},
                 {"joined", own.is_joined},
                 {"size", own.cofactors.size()},
                 {"vpv", own.vpv},
                 {"redundancy", own.redundancy},
                 {"defect", own.defect},
                 {"a_priori", own.a_priori}});
  }
  SealedWriter writer(file, "struve-solution", kSolutionVersion, header);
  for (const JunctionValues& own : parts) {
    RecordWriter::write(writer, own);
    write_matrix(writer, own.cofactors);
  }
  writer.seal();
}

std::optional<JunctionValues> read_solution(const std::string& path, const std::optional<std::string>& block,
                                            const FactorOptions& options) {
  SealedReader file(path, "struve-solution", kSolutionVersion, room_check(options, 4 * bytes_of_files({&path, 1})));
  return file.guarded([&]() -> std::optional<JunctionValues> {
    for (const Json& json : file.header) {
      JunctionValues own{.part = parse_part(json, path),
                         .is_joined = json.value("joined", false),
                         .vpv = json.at("vpv"),
                         .redundancy = json.at("redundancy"),
                         .defect = json.at("defect"),
                         .a_priori = json.at("a_priori")};
      own.blocks = json.value("blocks", std::vector{own.part.identity});
      const Index size = file.version == 1 ? size_of(json.at("unknowns")) : json.at("size").get<Index>();
      if (block && std::ranges::count(own.blocks, *block) == 0) {
        if (file.version > 1) RecordReader::skip(file);
        file.skip(Count{size} * (Count{size} + 1) / 2);
        continue;
      }
      file.version == 1 ? parse_first_values(json, own) : RecordReader::read(file, own);
      // The step that reads them will need them again as a square, and in its fronts.
      own.cofactors = read_matrix(file, size, place_for_triangles(2 * Triangle::bytes_for(size), options));
      check_values(file, own);
      return own;
    }
    return std::nullopt;
  });
}

}  // namespace struve
