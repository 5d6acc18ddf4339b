#include "io/formats/blocks/step_files.hpp"

#include <fmt/core.h>

#include "io/formats/blocks/members.hpp"

namespace struve {
namespace {

constexpr int kStepVersion = 1;

/// A record for each value.
template <class... Values>
void write_records(OutputFile& file, std::string_view kind, const Values&... values) {
  SealedWriter writer(file, kind, kStepVersion, nlohmann::json::array());
  (RecordWriter::write(writer, values), ...);
  writer.seal();
}

template <class Value, class IsSound>
Value read_record(const std::string& path, std::string_view kind, const IsSound& is_sound, int skipped = 0) {
  SealedReader file(path, kind, kStepVersion);
  for (; skipped > 0; --skipped) RecordReader::skip(file);
  Value value;
  RecordReader::read(file, value);
  if (!is_sound(value)) file.fail("its lists do not fit together");
  return value;
}

bool is_below(Index index, std::size_t count) { return index >= 0 && static_cast<std::size_t>(index) < count; }

}  // namespace

std::string BlockPlan::name_of(Index block) const {
  return fmt::format("{}-{}", block < tree.leaf_count ? "block" : "join", block + 1);
}

void write_plan(const BlockPlan& plan, OutputFile& file) { write_records(file, "struve-plan", plan); }

BlockPlan read_plan(const std::string& path) {
  return read_record<BlockPlan>(path, "struve-plan", [](const BlockPlan& plan) {
    const Index last = size_of(plan.tree.blocks) - 1;
    for (Index block = 0; block < last; ++block) {
      if (plan.tree.blocks[block].parent <= block || plan.tree.blocks[block].parent > last) return false;
    }
    return plan.tree.leaf_count == size_of(plan.identities) && !plan.identities.empty() &&
           plan.tree.leaf_count <= last && plan.tree.blocks[last].parent == kNone;
  });
}

void write_order(const Provenance& provenance, Index blocks, const std::function<BlockOrder(Index)>& order_of,
                 OutputFile& file) {
  SealedWriter writer(file, "struve-order", kStepVersion, nlohmann::json::array());
  RecordWriter::write(writer, provenance);
  for (Index block = 0; block < blocks; ++block) {
    const BlockOrder order = order_of(block);
    RecordWriter::write(writer, order.numbers, order.lines);
  }
  writer.seal();
}

OrderReader::OrderReader(const std::string& path)
    : file_(std::make_shared<SealedReader>(path, "struve-order", kStepVersion)) {
  RecordReader::read(*file_, provenance);
}

BlockOrder OrderReader::next() {
  BlockOrder order;
  RecordReader::read(*file_, order.numbers, order.lines);
  if (order.numbers.size() != order.lines.size()) file_->fail("its lists differ in length");
  return order;
}

void write_cycle(const CycleFile& cycle, OutputFile& file) { write_records(file, "struve-cycle", cycle); }

CycleFile read_cycle(const std::string& path) {
  return read_record<CycleFile>(path, "struve-cycle", [](const CycleFile& own) {
    return own.cycle.number > 0 &&
           std::ranges::all_of(own.cycle.rejections, [](const BlockRejection& one) { return one.observation >= 0; });
  });
}

void write_state(const Findings& findings, const BlockState& state, OutputFile& file) {
  write_records(file, "struve-state", findings, state);
}

Findings read_findings(const std::string& path) {
  return read_record<Findings>(path, "struve-state", [](const Findings& own) { return own.cycle > 0; });
}

BlockState read_state(const std::string& path) {
  const auto is_sound = [](const BlockState& state) {
    return size_of(state.marks) == state.stations.size() &&
           std::ranges::all_of(state.conditions, [&](const BlockState::Condition& own) {
             return is_below(own.station, state.marks.size()) && is_below(own.axis, 3);
           });
  };
  return read_record<BlockState>(path, "struve-state", is_sound, 1);
}

void write_block_results(const BlockResults& results, OutputFile& file) {
  write_records(file, "struve-block-results", results);
}

BlockResults read_block_results(const std::string& path) {
  return read_record<BlockResults>(path, "struve-block-results", [](const BlockResults& own) {
    const auto is_observation = [&](Index index) { return is_below(index, own.observations.size()); };
    return size_of(own.stations) == own.names.size() &&
           std::ranges::all_of(own.ambiguities.choices, [&](const Ambiguities::Choice& choice) {
             return is_observation(choice.rejected) && std::ranges::all_of(choice.rivals, is_observation);
           });
  });
}

}  // namespace struve
