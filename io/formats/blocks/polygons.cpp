#include <fmt/core.h>

#include <nlohmann/json.hpp>

#include "io/formats/blocks/block_files.hpp"
#include "io/text/text_reader.hpp"
#include "struve/errors.hpp"

namespace struve {
namespace {

using Json = nlohmann::json;

void add_rings(const Json& rings, double unit, Polygon& polygon) {
  for (const Json& corners : rings) {
    auto& ring = polygon.rings.emplace_back();
    for (const Json& corner : corners)
      ring.push_back({unit * corner.at(1).get<double>(), unit * corner.at(0).get<double>()});
    if (ring.size() < 3) throw InputError("a ring has fewer than three corners");
  }
}

void collect(const Json& json, double unit, std::vector<Polygon>& polygons) {
  const std::string type = json.at("type");
  if (type == "FeatureCollection" || type == "GeometryCollection") {
    for (const Json& member : json.at(type == "FeatureCollection" ? "features" : "geometries"))
      collect(member, unit, polygons);
  } else if (type == "Feature") {
    collect(json.at("geometry"), unit, polygons);
  } else if (type == "Polygon") {
    add_rings(json.at("coordinates"), unit, polygons.emplace_back());
  } else if (type == "MultiPolygon") {
    polygons.emplace_back();
    for (const Json& rings : json.at("coordinates")) add_rings(rings, unit, polygons.back());
  } else {
    throw InputError(fmt::format("a {} is not a polygon", type));
  }
}

}  // namespace

std::vector<Polygon> read_polygons(const std::string& path, bool on_ellipsoid) {
  TextReader file(Input::file(path), {});
  std::vector<Polygon> polygons;
  try {
    std::string text;
    while (file.read_piece(text)) {
    }
    const auto shallow = [](int depth, Json::parse_event_t /*event*/, Json& /*parsed*/) {
      if (depth > 64) throw InputError("it nests more than 64 deep");
      return true;
    };
    collect(Json::parse(text, shallow), on_ellipsoid ? kDegree : 1, polygons);
    if (polygons.empty()) throw InputError("it holds no polygon");
  } catch (const Json::exception& error) {
    throw InputError(fmt::format("{}: not GeoJSON polygons: {}", path, error.what()));
  } catch (const InputError& error) {
    throw InputError(fmt::format("{}: {}", path, error.what()));
  }
  return polygons;
}

}  // namespace struve
