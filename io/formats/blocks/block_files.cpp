#include "io/formats/blocks/block_files.hpp"

#include <fmt/core.h>

#include "io/formats/blocks/sealed_file.hpp"
#include "io/formats/reading.hpp"

namespace struve {
namespace {

using Json = nlohmann::json;

/// One string with a name on each line: an array of a million would take far more memory.
std::string join_names(const NameTable& names) {
  std::string text;
  for (Index index = 0; index < names.size(); ++index) text.append(names[index]).push_back('\n');
  return text;
}

NameTable split_names(const std::string& text) {
  NameTable names;
  for (const std::string_view name : split(text, "\n")) names.insert(name);
  return names;
}

Json describe_unknowns(std::span<const Unknown> unknowns) {
  Json list = Json::array();
  for (const auto& [station, axis, parameter] : unknowns)
    list.push_back(station == kNone ? Json::array({parameter}) : Json::array({station, axis}));
  return list;
}

std::vector<Unknown> parse_unknowns(const SealedReader& file, const Json& list, Index stations, Index parameters) {
  std::vector<Unknown> unknowns;
  for (const Json& entry : list) {
    const Index index = entry.at(0);
    const int axis = entry.size() == 1 ? 0 : entry.at(1).get<int>();
    if (index < 0 || index >= (entry.size() == 1 ? parameters : stations) || axis < 0 || axis > kUp)
      file.fail("an unknown is out of range");
    unknowns.push_back(entry.size() == 1 ? Unknown{.parameter = index} : Unknown{index, axis});
  }
  return unknowns;
}

Json describe_buffer(const Buffer& buffer) {
  const Network& network = buffer.network;
  Json json{{"identity", buffer.identity},
            {"axes", network.axes.letters()},
            {"sense", network.sense},
            {"angles", name_of(network.angle_unit)},
            {"observations", buffer.observations},
            {"inner_unknowns", buffer.inner_unknowns},
            {"variance", buffer.variance},
            {"redundancy", buffer.normals().redundancy},
            {"reduced_lpl", buffer.normals().weighted_squares},
            {"unknowns", describe_unknowns(buffer.normals().unknowns)},
            {"pairs", network.pairs},
            {"inner_stations", join_names(buffer.inner_stations)},
            {"inner_parameters", join_names(buffer.inner_parameters)},
            {"stations", Json::array()},
            {"parameters", Json::array()}};
  if (network.ellipsoid)
    json["ellipsoid"] = {{"a", network.ellipsoid->semi_major_axis()},
                         {"e2", network.ellipsoid->eccentricity_squared()}};
  if (network.wishes.a_priori) json["a_priori"] = *network.wishes.a_priori;
  if (network.wishes.confidence) json["confidence"] = *network.wishes.confidence;
  if (!network.reference.frame.empty()) json["frame"] = network.reference.frame;
  if (!std::isnan(network.reference.epoch)) json["epoch"] = network.reference.epoch;
  if (!network.reference.crs.empty()) json["crs"] = network.reference.crs;
  for (Index index = 0; index < size_of(network.stations); ++index) {
    const Station& own = network.stations[index];
    Json& station = json["stations"].emplace_back(Json{{"id", network.station_names[index]},
                                                       {"given", own.given},
                                                       {"known", own.known},
                                                       {"fixed", own.fixed},
                                                       {"datum", own.datum},
                                                       {"outer", own.outer},
                                                       {"geocentric", static_cast<bool>(own.geocentric_axes)},
                                                       {"local", buffer.local[index]}});
    if (!network.geoid.empty())
      station["geoid"] = {network.geoid[index].height, network.geoid[index].xi, network.geoid[index].eta};
  }
  for (Index index = 0; index < size_of(network.parameters); ++index) {
    const Parameter& own = network.parameters[index];
    json["parameters"].push_back({{"id", network.parameter_names[index]},
                                  {"kind", own.kind},
                                  {"given", own.given},
                                  {"fixed", own.fixed},
                                  {"outer", own.outer}});
  }
  return json;
}

void parse_members(const SealedReader& file, const Json& json, Buffer& buffer) {
  Network& network = buffer.network;
  for (const Json& own : json.at("stations")) {
    network.station_names.insert(own.at("id").get<std::string>());
    network.stations.push_back(
        {own.at("given"), own.at("known"), own.at("fixed"), own.at("datum"), own.at("outer"), own.at("geocentric")});
    buffer.local.push_back(own.at("local"));
    if (own.contains("geoid")) network.geoid.push_back({own["geoid"].at(0), own["geoid"].at(1), own["geoid"].at(2)});
  }
  for (const Json& own : json.at("parameters")) {
    network.parameter_names.insert(own.at("id").get<std::string>());
    network.parameters.push_back({std::min(own.at("kind").get<ParameterKind>(), ParameterKind::collimation),
                                  own.at("given"), own.at("fixed"), own.at("outer")});
  }
  json.at("pairs").get_to(network.pairs);
  const Index count = size_of(network.stations);
  const auto is_pair = [&](const auto& pair) {
    return std::min(pair.first, pair.second) >= 0 && std::max(pair.first, pair.second) < count;
  };
  if (network.station_names.size() != count || network.parameter_names.size() != size_of(network.parameters) ||
      (!network.geoid.empty() && size_of(network.geoid) != count) || !std::ranges::all_of(network.pairs, is_pair)) {
    file.fail("its stations, parameters and pairs do not fit together");
  }
}

Buffer parse_buffer(SealedReader& file, const Json& json, const std::string& path) {
  Buffer buffer{.name = path,
                .identity = json.at("identity"),
                .inner_stations = split_names(json.at("inner_stations")),
                .inner_parameters = split_names(json.at("inner_parameters")),
                .observations = json.at("observations"),
                .inner_unknowns = json.at("inner_unknowns"),
                .variance = json.at("variance")};
  Network& network = buffer.network;
  network.sources.push_back({path, "xxh64:" + file.checksum});
  if (json.contains("ellipsoid")) network.ellipsoid.emplace(json["ellipsoid"].at("a"), json["ellipsoid"].at("e2"));
  network.axes = parse_plane_axes(json.at("axes").get<std::string>());
  network.sense = json.at("sense");
  network.angle_unit = parse_angle_unit(json.at("angles").get<std::string>());
  if (json.contains("a_priori")) network.wishes.a_priori = json["a_priori"].get<bool>();
  if (json.contains("confidence")) network.wishes.confidence = checked_confidence(json["confidence"]);
  network.reference = {json.value("frame", ""), json.value("epoch", double{NAN}), json.value("crs", "")};
  parse_members(file, json, buffer);
  Contribution& normals = network.contributions.emplace_back();
  normals.unknowns = parse_unknowns(file, json.at("unknowns"), size_of(network.stations), size_of(network.parameters));
  normals.weighted_squares = json.at("reduced_lpl");
  normals.redundancy = json.at("redundancy");
  for (Index row = 0; row < size_of(normals.unknowns); ++row) {
    const std::vector<double> numbers = file.read(row + 2);
    for (Index column = 0; column <= row; ++column) normals.entries.push_back({row, column, numbers[column]});
    normals.right_side.push_back(numbers.back());
  }
  normals.entries.shrink_to_fit();
  return buffer;
}

}  // namespace

void write_buffer(const Buffer& buffer, OutputFile& file) {
  std::vector<const Buffer*> all{&buffer};
  for (const Buffer& part : buffer.parts) all.push_back(&part);
  Json header = Json::array();
  for (const Buffer* own : all) header.push_back(describe_buffer(*own));
  SealedWriter writer(file, "struve-buffer", kBufferVersion, header);
  std::vector<double> numbers;
  for (const Buffer* own : all) {
    for (const auto& [row, column, value] : own->normals().entries) {
      numbers.push_back(value);
      if (column < row) continue;
      numbers.push_back(own->normals().right_side[row]);
      writer.write(numbers);
      numbers.clear();
    }
  }
  writer.seal();
}

Buffer read_buffer(const std::string& path) {
  SealedReader file(path, "struve-buffer", kBufferVersion);
  return file.guarded([&] {
    Buffer buffer = parse_buffer(file, file.header.at(0), path);
    for (std::size_t part = 1; part < file.header.size(); ++part)
      buffer.parts.push_back(parse_buffer(file, file.header[part], path));
    return buffer;
  });
}

void write_solution(const Joined& joined, OutputFile& file) {
  Json header = Json::array();
  for (Index block = 0; block < size_of(joined.blocks); ++block) {
    const JunctionValues own = joined.values_for(block);
    header.push_back({{"identity", own.identity},
                      {"variance", own.variance},
                      {"stations", own.stations},
                      {"positions", own.positions},
                      {"local_errors", own.local_errors},
                      {"parameters", own.parameters},
                      {"values", own.values},
                      {"unknowns", describe_unknowns(own.unknowns)},
                      {"loads", own.loads},
                      {"vpv", own.vpv},
                      {"redundancy", own.redundancy},
                      {"defect", own.defect},
                      {"a_priori", own.a_priori}});
  }
  SealedWriter writer(file, "struve-solution", kSolutionVersion, header);
  for (Index block = 0; block < size_of(joined.blocks); ++block) {
    const SquareMatrix cofactors = joined.cofactors_for(block);
    for (Count row = 0; row < cofactors.size(); ++row)
      writer.write({cofactors.data() + row * cofactors.size(), static_cast<std::size_t>(row + 1)});
  }
  writer.seal();
}

std::pair<JunctionValues, SquareMatrix> read_solution(const std::string& path, const Network& block) {
  SealedReader file(path, "struve-solution", kSolutionVersion);
  const auto parse = [&](const Json& json) {
    JunctionValues own{.identity = json.at("identity"),
                       .variance = json.at("variance"),
                       .stations = json.at("stations"),
                       .positions = json.at("positions"),
                       .parameters = json.at("parameters"),
                       .values = json.at("values"),
                       .loads = json.at("loads"),
                       .vpv = json.at("vpv"),
                       .redundancy = json.at("redundancy"),
                       .defect = json.at("defect"),
                       .a_priori = json.at("a_priori")};
    for (const Json& errors : json.at("local_errors"))
      own.local_errors.push_back(errors.at(0).is_null() ? std::array{NAN, NAN} : errors.get<std::array<float, 2>>());
    own.unknowns = parse_unknowns(file, json.at("unknowns"), size_of(own.stations), size_of(own.parameters));
    if (own.positions.size() != own.stations.size() || own.local_errors.size() != own.stations.size() ||
        own.values.size() != own.parameters.size() || own.loads.size() != own.unknowns.size()) {
      file.fail("its lists differ in length");
    }
    return own;
  };
  return file.guarded([&] {
    for (const Json& json : file.header) {
      const Index size = size_of(json.at("unknowns"));
      if (json.at("identity") != identity_of(block)) {
        file.skip(Count{size} * (size + 1) / 2);
        continue;
      }
      SquareMatrix cofactors(size);
      for (Index row = 0; row < size; ++row) {
        const std::vector<double> numbers = file.read(row + 1);
        for (Index column = 0; column <= row; ++column)
          cofactors(row, column) = cofactors(column, row) = numbers[column];
      }
      return std::pair(parse(json), std::move(cofactors));
    }
    file.fail(fmt::format("{} was not in this join, or has changed since: reduce it and join again",
                          block.sources.front().name));
  });
}

}  // namespace struve
