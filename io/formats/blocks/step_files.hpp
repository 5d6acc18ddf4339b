#pragma once

// What the steps of `make` hand each other, besides buffers and solutions. See docs/formats/buffer.md.

#include "io/text/output_files.hpp"
#include "solver/classic/gather.hpp"

namespace struve {

using StepOptions = std::map<std::string, std::vector<std::string>>;

/// What the split decided.
struct BlockPlan {
  /// "block-3" or "join-9".
  [[nodiscard]] std::string name_of(Index block) const;

  BlockTree tree;
  std::vector<std::string> identities;  ///< of the blocks as they were written
  std::string whole_identity;           ///< likewise of the whole network
  StepOptions options;                  ///< those given to split that concern the steps
  Freedom freedom;
  bool has_datum = false;
  std::vector<std::string> estimated_classes;  ///< on the input's wish
  double confidence = 0.95;
};

/// What the whole network's .snet does not say.
struct Provenance {
  std::vector<Source> sources;
  std::vector<Operation> operations;
  std::vector<std::string> warnings;
  std::vector<Index> cancelled;  ///< stations
  std::vector<Index> unplaced;
};

/// The numbers in the whole network of a block's observations, and their lines in the input.
struct BlockOrder {
  LargeVector<Index> numbers;
  LargeVector<std::uint32_t> lines;
};

struct CycleFile {
  Cycle cycle;
  std::vector<std::string> stamps;  ///< the size and time of each block's file
  StepOptions settings;             ///< those that change the results
};

void write_plan(const BlockPlan& plan, OutputFile& file);
BlockPlan read_plan(const std::string& path);

void write_order(const Provenance& provenance, Index blocks, const std::function<BlockOrder(Index)>& order_of,
                 OutputFile& file);
/// Gives the blocks one at a time, in their order.
class OrderReader {
 public:
  explicit OrderReader(const std::string& path);
  BlockOrder next();

  Provenance provenance;

 private:
  std::shared_ptr<class SealedReader> file_;
};

void write_cycle(const CycleFile& cycle, OutputFile& file);
CycleFile read_cycle(const std::string& path);

void write_state(const Findings& findings, const BlockState& state, OutputFile& file);
Findings read_findings(const std::string& path);
BlockState read_state(const std::string& path);

void write_block_results(const BlockResults& results, OutputFile& file);
BlockResults read_block_results(const std::string& path);

}  // namespace struve
