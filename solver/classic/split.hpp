#pragma once

#include "partition/helmert_plan.hpp"
#include "partition/polygon.hpp"
#include "solver/classic/cycle.hpp"

namespace struve {

/// A network divided into Helmert blocks. Each observation, series and correlated group belongs to one block, and a
/// station or parameter that several blocks use is a junction.
class Split {
 public:
  /// By the nested dissection.
  Split(const Job& job, Index blocks);
  /// One block for each polygon. A station in several belongs to the first; one in none is an InputError.
  Split(const Job& job, std::span<const Polygon> polygons);

  [[nodiscard]] Index block_count() const { return size_of(first_record_) - 1; }
  [[nodiscard]] Index junction_count() const;
  /// Each observation keeps its number in the whole network as its key, unless it has one.
  [[nodiscard]] Network block(Index number) const;
  /// Calls `visit(index, observation)` for those of a block, in order.
  template <class Visit>
  void for_observations(Index block, const Visit& visit) const {
    records_.for_each(first_record_[block], first_record_[block + 1],
                      [&](Index /*place*/, const Record& own) { visit(own.index, own.observation); });
  }

  [[nodiscard]] const Selection& selection() const { return start_.selection; }
  [[nodiscard]] const Freedom& freedom() const { return freedom_; }
  /// For each block and join of a tree, the bytes that its steps need to work in core, with a wide margin.
  [[nodiscard]] std::vector<Count> forecast_memory(const BlockTree& tree) const;

 private:
  struct Members {
    std::vector<Index> stations;
    std::vector<Index> parameters;
  };

  void distribute(std::span<const Index> home, const std::vector<bool>& is_separator, Index blocks);
  void count_sharers();
  void keep_for_last_join();
  [[nodiscard]] Members members_of(Index block) const;

  /// With the approximate coordinates that it lacked.
  [[nodiscard]] Station placed(Index station) const;

  Job job_;
  Start start_;
  const Network& network_;
  Freedom freedom_;
  Spool<Record> records_;  // sorted by block
  std::vector<Index> first_record_;
  std::vector<std::vector<Index>> junctions_;  // of each block, with the stations that are kept
  std::vector<Index> station_counts_;
  LargeVector<Index> station_sharers_;
  LargeVector<Index> parameter_sharers_;
  LargeVector<Index> last_block_;  // of each station
  std::vector<bool> kept_;         // stations that only the last join may eliminate
};

}  // namespace struve
