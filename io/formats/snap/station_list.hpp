#pragma once

#include "io/formats/snap/file_chain.hpp"
#include "io/formats/snap/stations.hpp"

namespace struve::snap {

/// Reads SNAP's lists of stations: codes, wildcards, ranges, classes and files, joined by `or`, `and` and `except`.
class StationLists {
 public:
  StationLists(Reading& reading, FileChain& files, Stations& stations)
      : reading_(reading), files_(files), stations_(stations) {}

  /// The stations, in order of their numbers. It takes the words up to `end_stations`, or all. Throws InputError.
  std::vector<Index> read(Words& words) { return read(words, IfMissing::fail); }

 private:
  enum class IfMissing : std::uint8_t { ignore, warn, fail };

  std::vector<Index> read(Words& words, IfMissing if_missing);
  std::vector<Index> read_item(std::string_view item, IfMissing if_missing);
  std::vector<Index> read_class(std::string_view name, std::string_view values);

  Reading& reading_;
  FileChain& files_;
  Stations& stations_;
};

}  // namespace struve::snap
