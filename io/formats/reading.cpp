#include "io/formats/reading.hpp"

#include <fmt/core.h>

namespace struve {
namespace {

Count band_size(Count size, Count band) {
  band = std::min(band, std::max<Count>(size - 1, 0));
  return size * (band + 1) - band * (band + 1) / 2;
}

void check_count(std::span<const double> values, Count size, Count band) {
  if (std::ssize(values) != band_size(size, band)) {
    throw InputError(fmt::format("the matrix of {} observations needs {} numbers, and has {}", size,
                                 band_size(size, band), values.size()));
  }
}

}  // namespace

SquareMatrix from_upper_band(std::span<const double> values, std::span<const double> units, Index band) {
  const Index size = size_of(units);
  check_count(values, size, band);
  if (size > NetworkBuilder::kLargestGroup) {
    throw InputError(
        fmt::format("a correlated group has more than the limit of {} members", NetworkBuilder::kLargestGroup));
  }
  SquareMatrix matrix(size);
  auto value = values.begin();
  for (Index row = 0; row < size; ++row) {
    for (Index column = row; column < size && column - row <= band; ++column) {
      matrix(row, column) = matrix(column, row) = *value++ * units[row] * units[column];
    }
  }
  return matrix;
}

/// A long narrow band usually falls into small blocks; each becomes a dense matrix of its own.
void correlate_band(NetworkBuilder& builder, Index first, std::span<const double> values, std::span<const double> units,
                    Index band) {
  const Index size = size_of(units);
  check_count(values, size, band);
  const auto member = [&](Index row) -> Observation { return builder.network().observations[first + row]; };
  const auto row_values = [&](Index row) {
    return values.subspan(values.size() - band_size(size - row, band), std::min(band, size - 1 - row) + 1);
  };
  for (Index start = 0, end = 1; start < size; start = end++) {
    for (Index row = start; row < end; ++row) {
      for (Index step = 1; step < size_of(row_values(row)); ++step) {
        if (row_values(row)[step] != 0) end = std::max(end, row + step + 1);
      }
      if (row + 1 == end && end < size && continues_vector(member(row), member(end))) ++end;
    }
    std::vector<double> block;
    for (Index row = start; row < end; ++row) {
      const std::span<const double> own = row_values(row).first(std::min(band, end - 1 - row) + 1);
      block.insert(block.end(), own.begin(), own.end());
    }
    builder.correlate(first + start, from_upper_band(block, units.subspan(start, end - start), band));
  }
}

double checked_confidence(double confidence) {
  if (confidence < 1e-3 || confidence > 1 - 1e-9)
    throw InputError("the confidence must lie between 0 and 1, as 0.95 does");
  return confidence;
}

Ellipsoid ellipsoid_named(std::string_view name) {
  if (const auto ellipsoid = Ellipsoid::named(name)) return *ellipsoid;
  throw InputError(fmt::format("the ellipsoid {} is unknown; give its axis and flattening instead", quote(name)));
}

PlaneAxes parse_plane_axes(std::string_view letters) {
  const std::string name = lower_case(letters);
  const std::vector<std::string_view> known = split("ne nw se sw en es wn ws");
  if (std::ranges::find(known, name) == known.end())
    throw InputError(fmt::format("the axes {} are not one of ne nw se sw en es wn ws", quote(letters)));
  const auto sign = [](char letter) { return letter == 'n' || letter == 'e' ? 1.0 : -1.0; };
  return {name[0] == 'e' || name[0] == 'w', sign(name[0]), sign(name[1])};
}

}  // namespace struve
