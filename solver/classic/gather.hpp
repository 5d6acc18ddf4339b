#pragma once

// The results of all blocks as one adjustment of the whole network.

#include "partition/helmert_plan.hpp"
#include "solver/classic/cycle.hpp"
#include "support/scatter.hpp"

namespace struve {

/// What a block adds to the whole result. Stations and observations are in its own order.
struct BlockResults {
  struct StationResult {
    Vector3 position{};
    Axes known = 0;
    StationErrors errors;
    bool cancelled = false;
    bool unplaced = false;
    bool is_inner = false;
    Index join = kNone;  ///< that eliminated it, if it is a junction
  };
  struct ParameterResult {
    std::string name;
    double value = 0;
    double error = 0;
  };

  static BlockResults of(const Adjustment& adjustment, const JunctionValues& junctions);

  std::string identity;
  NameTable names;
  std::vector<StationResult> stations;
  std::vector<ParameterResult> parameters;
  LargeVector<ObservationStatus> status;
  LargeVector<ObservationQuality> observations;
  std::map<std::pair<std::string, std::string>, RelativeError> pairs;
  Ambiguities ambiguities;
  std::vector<ObservationClass> types;
  std::map<std::string, double> control_relations;
  Accuracy accuracy;
  Count inner_unknowns = 0;
  Count outer_unknowns = 0;
  Count factor_nonzeros = 0;
  double factor_flops = 0;
  std::vector<JunctionValues::Tier> tiers;
};

/// Brings a block that was edited into the whole network, and returns the number there of each of its observations.
/// `original` are those that it had; `left_out` marks the stations that the split found no use for.
///
/// An observation keeps its number if its key, type and stations are as they were. Others are appended, and one that
/// is gone stays as ignored.
std::vector<Index> merge_edited_block(Network& whole, const Network& block, std::span<const Index> original,
                                      const std::vector<bool>& left_out);

/// Takes one block at a time. What is as long as the observations goes to scratch if the network's own lie there.
class Gathering {
 public:
  Gathering(Network whole, const AdjustOptions& options, const BlockTree& tree, const Cycle& cycle);

  /// What the split did to a station.
  void mark(Index station, StationFate fate) { selection_.fate[station] = fate; }
  void add(Index block, const BlockResults& results, std::span<const Index> numbers);
  /// `kept` are the last join's values for what was kept outer: they answer Adjustment::covariance.
  [[nodiscard]] Adjustment finish(std::span<const Findings> findings, JunctionValues kept) &&;

 private:
  void add_stations(Index block, const BlockResults& results);
  void add_observations(Index block, const BlockResults& results, std::span<const Index> numbers);
  void sum_up_blocks(std::span<const Findings> findings, Adjustment& adjustment);

  std::unique_ptr<Inputs> inputs_;
  Job job_;
  const Cycle& cycle_;
  Selection selection_;
  Estimate estimate_;
  Scatter<ObservationQuality> observations_;
  std::vector<bool> entered_;
  LargeVector<SymmetricBlock> cofactors_;
  LargeVector<std::array<float, 2>> local_errors_;
  LargeVector<Adjustment::StationAxes> axes_;
  Quality quality_;
  Ambiguities ambiguities_;
  BlockView view_;
  Summary summary_;
  std::map<std::pair<std::string, std::string>, RelativeError> pairs_;
  std::map<std::string, double> control_relations_;
};

}  // namespace struve
