#include "tests/support/networks.hpp"

#include <fstream>

#include "io/formats/read_network.hpp"
#include "io/formats/snet/writer.hpp"

namespace struve::test {

Network parse(const std::string& text) { return read_network(std::array{Input::text("input", text)}); }

Network generated(Index stations, NetworkKind kind, std::uint64_t seed) {
  return generate_network({.kind = kind, .stations = stations, .seed = seed}).network;
}

std::string as_snet(const Network& network) {
  const TemporaryDirectory directory;
  OutputFiles files;
  write_snet(network, files.create(directory.path / "copy"));
  files.commit();
  std::ifstream file(directory.path / "copy");
  return {std::istreambuf_iterator<char>(file), {}};
}

std::string refusal(const std::string& text) {
  try {
    parse(text);
  } catch (const InputError& error) {
    return error.what();
  }
  return {};
}

Index station(const Adjustment& adjustment, std::string_view name) {
  return adjustment.network().station_names.find(name);
}

bool warns(const Adjustment& adjustment, std::string_view words) {
  return std::ranges::any_of(adjustment.warnings(),
                             [&](const std::string& warning) { return warning.find(words) != std::string::npos; });
}

Differences differences(const Adjustment& part, const Adjustment& whole) {
  Differences largest;
  const auto compare = [&](double first, double second) {
    largest.error = std::isnan(first) != std::isnan(second)
                        ? INFINITY
                        : std::fmax(largest.error, std::abs(first - second) / (second + 1e-9));
  };
  for (Index own = 0; own < size_of(part.network().stations); ++own) {
    const Index other = station(whole, part.network().station_names[own]);
    const double shift = norm(part.estimate().shift_from(own, whole.position(other)));
    largest.position = std::isnan(shift) ? INFINITY : std::max(largest.position, shift);
    for (int axis = 0; axis < 3; ++axis) compare(part.sigma(own, axis), whole.sigma(other, axis));
    for (const int axis : {kNorth, kEast}) {
      if (!std::isnan(part.sigma(own, axis))) compare(part.errors(own).local[axis], whole.errors(other).local[axis]);
    }
  }
  return largest;
}

TemporaryDirectory::TemporaryDirectory() {
  std::string name = std::filesystem::temp_directory_path() / "struve-XXXXXX";
  if (mkdtemp(name.data()) == nullptr) throw ResourceError("cannot make " + name);
  path = name;
}

TemporaryDirectory::~TemporaryDirectory() {
  std::error_code ignored;
  std::filesystem::remove_all(path, ignored);
}

}  // namespace struve::test
