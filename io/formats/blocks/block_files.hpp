#pragma once

#include "io/text/output_files.hpp"
#include "solver/classic/buffer.hpp"
#include "solver/classic/split.hpp"

namespace struve {

inline constexpr int kBufferVersion = 1;
inline constexpr int kSolutionVersion = 1;
inline constexpr std::string_view kSolutionName = "junctions.solution";

void write_buffer(const Buffer& buffer, OutputFile& file);
Buffer read_buffer(const std::string& path);

/// What back-solve needs, for every block.
void write_solution(const Joined& joined, OutputFile& file);
/// The values and cofactors for one block. Throws InputError if that block, as it is now, was not in the join.
std::pair<JunctionValues, SquareMatrix> read_solution(const std::string& path, const Network& block);

/// Each Polygon or MultiPolygon of a GeoJSON file. Its positions are east and north on the plane, and longitude and
/// latitude in degrees on an ellipsoid.
std::vector<Polygon> read_polygons(const std::string& path, bool on_ellipsoid);

}  // namespace struve
