#pragma once

#include "datasets/generator.hpp"
#include "solver/adjustment.hpp"
#include "struve/errors.hpp"

namespace struve::test {

Network parse(const std::string& text);
Network generated(Index stations, NetworkKind kind = NetworkKind::plane, std::uint64_t seed = 1);
std::string as_snet(const Network& network);
/// The message of the InputError that reading the text gives; empty if it gives none.
std::string refusal(const std::string& text);
Index station(const Adjustment& adjustment, std::string_view name);
bool warns(const Adjustment& adjustment, std::string_view words);

/// The largest differences over the stations of `part`, which `whole` has too.
struct Differences {
  double position = 0;  ///< metres
  double error = 0;     ///< relative, over regional and local errors; infinite if only one of the two has an error
};
Differences differences(const Adjustment& part, const Adjustment& whole);

/// A new directory that goes away with its contents.
struct TemporaryDirectory {
  TemporaryDirectory();
  TemporaryDirectory(const TemporaryDirectory&) = delete;
  TemporaryDirectory& operator=(const TemporaryDirectory&) = delete;
  ~TemporaryDirectory();

  std::filesystem::path path;
};

}  // namespace struve::test
