#include "solver/classic/block_view.hpp"

namespace struve {
namespace {

/// A later node is outer to every block on the way up from a block that it is coupled with.
void count_outer_unknowns(const System& system, const HelmertPlan& plan, BlockView& view) {
  std::vector<std::pair<Index, Index>> outer;  // block, position
  for (Index at = 0; at < system.plan.node_count(); ++at) {
    for (const BlockMatrix::Block& coupled : system.normals->matrix.blocks(at)) {
      for (Index block = plan.block_at[at]; block != plan.block_at[coupled.row];
           block = plan.tree.blocks[block].parent) {
        outer.emplace_back(block, coupled.row);
      }
    }
  }
  sort_distinct(outer);
  for (const auto& [block, at] : outer) view.blocks[block].outer_unknowns += system.plan.width(at);
}

}  // namespace

Index block_of_observation(const System& system, const HelmertPlan& plan, Index observation) {
  const Network& network = system.problem.network;
  Index block = size_of(plan.tree.blocks) - 1;
  const auto [first, end] = network.correlated_range(observation);
  for (Index member = first; member < end; ++member) {
    if (!system.problem.uses(member)) continue;
    system.unknowns.for_nodes(network, network.observations[member],
                              [&](Index at) { block = std::min(block, plan.block_at[at]); });
  }
  return block;
}

BlockView view_as_blocks(const Analysis& analysis, Index blocks) {
  const System& system = *analysis.solution.system;
  const Problem& problem = system.problem;
  const HelmertPlan plan = helmert_plan(system.plan, blocks);
  BlockView view;
  for (const BlockTree::Block& block : plan.tree.blocks) view.blocks.push_back({block.parent, block.level});
  for (const Unknowns::StationSlot& slot : system.unknowns.stations) {
    view.block_of_station.push_back(slot.at == kNone ? kNone : plan.block_at[slot.at]);
    if (slot.at != kNone) ++view.blocks[plan.block_at[slot.at]].stations;
  }
  for (Index at = 0; at < system.plan.node_count(); ++at)
    view.blocks[plan.block_at[at]].inner_unknowns += system.plan.width(at);
  for (const auto& held : {system.held, system.undetermined}) {
    for (const Index unknown : held) ++view.blocks[plan.block_at[system.plan.position_of_unknown(unknown)]].redundancy;
  }
  for (Index first = 0; first < problem.observation_count();) {
    BlockView::Block& block = view.blocks[block_of_observation(system, plan, first)];
    for (const Index end = problem.network.correlated_range(first).second; first < end; ++first) {
      if (!problem.uses(first)) continue;
      ++block.observations;
      ++block.redundancy;
      block.reduced_squares += analysis.reliability.share_of_vpv(problem.network, first);
    }
  }
  for (BlockView::Block& block : view.blocks) {
    block.redundancy -= block.inner_unknowns;
    if (block.parent == kNone) continue;
    view.blocks[block.parent].observations += block.observations;
    view.blocks[block.parent].redundancy += block.redundancy;
    view.blocks[block.parent].reduced_squares += block.reduced_squares;
  }
  count_outer_unknowns(system, plan, view);
  return view;
}

}  // namespace struve
