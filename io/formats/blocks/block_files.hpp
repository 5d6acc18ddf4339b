#pragma once

#include "io/text/output_files.hpp"
#include "solver/classic/buffer.hpp"
#include "solver/classic/split.hpp"

namespace struve {

inline constexpr int kBufferVersion = 2;
inline constexpr int kSolutionVersion = 2;
inline constexpr std::string_view kSolutionName = "junctions.solution";

// A file names other files by their paths from its own `directory`.

void write_buffer(const Buffer& buffer, OutputFile& file, const std::filesystem::path& directory);
/// A joined buffer of version 1 comes as the buffers of its blocks. Large matrices go to scratch.
std::vector<Buffer> read_buffers(std::span<const std::string> paths, const FactorOptions& options);
/// Of those files together; 0 for one that is missing.
Count bytes_of_files(std::span<const std::string> paths);

void write_solution(std::span<const JunctionValues> parts, OutputFile& file, const std::filesystem::path& directory);
/// The values for the first part that has the block with this identity; without one, for the first of all.
std::optional<JunctionValues> read_solution(const std::string& path, const std::optional<std::string>& block,
                                            const FactorOptions& options);

/// Each Polygon or MultiPolygon of a GeoJSON file. Its positions are east and north on the plane, and longitude and
/// latitude in degrees on an ellipsoid.
std::vector<Polygon> read_polygons(const std::string& path, bool on_ellipsoid);

}  // namespace struve
