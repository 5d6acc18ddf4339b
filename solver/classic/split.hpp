#pragma once

#include "partition/polygon.hpp"
#include "solver/adjust/start.hpp"

namespace struve {

/// A network divided into Helmert blocks. Each observation, series and correlated group belongs to one block, and a
/// station or parameter that several blocks use is a junction.
class Split {
 public:
  /// By the nested dissection.
  Split(const Job& job, Index blocks);
  /// One block for each polygon. A station in several belongs to the first; one in none is an InputError.
  Split(const Job& job, std::span<const Polygon> polygons);

  [[nodiscard]] Index block_count() const { return observations_.size(); }
  [[nodiscard]] Index junction_count() const;
  /// Each observation keeps its number in the whole network as its key, unless it has one.
  [[nodiscard]] Network block(Index number) const;

 private:
  struct Members {
    std::vector<Index> stations;
    std::vector<Index> parameters;
  };

  void distribute(std::span<const Index> home, const std::vector<bool>& is_separator, Index blocks);
  void count_sharers();
  [[nodiscard]] Members members_of(Index block) const;

  /// With the approximate coordinates that it lacked.
  [[nodiscard]] Station placed(Index station) const;

  Job job_;
  Start start_;
  const Network& network_;
  Lists<Index> observations_;
  LargeVector<Index> station_sharers_;
  LargeVector<Index> parameter_sharers_;
  LargeVector<Index> last_block_;  // of each station
  std::vector<bool> kept_;         // stations that only the last join may eliminate
};

}  // namespace struve
