#include "solver/classic/block_view.hpp"

#include <set>

namespace struve {
namespace {

struct Tallies {
  /// A later node is outer to every block on the way up from a block that it is coupled with.
  void couple(const HelmertPlan& plan, Index earlier, Index later) {
    for (Index block = plan.block_at[earlier]; block != plan.block_at[later]; block = plan.tree.blocks[block].parent)
      outer.emplace(block, later);
  }

  std::map<Index, std::pair<Count, double>> shares;  // of each block: its observations, and their vᵀPv
  std::set<std::pair<Index, Index>> outer;           // block, position
};

std::vector<Tallies> tally(const Linearization& at, const HelmertPlan& plan) {
  std::vector<Tallies> all = sweep(at, Tallies(), [&](Tallies& tallies, const Equations& equations) {
    const std::span<const Equations::Term> terms = equations.all_terms();
    const Index earliest = terms.empty() ? kNone : std::ranges::min(terms, {}, &Equations::Term::at).at;
    for (const Equations::Term& term : terms) tallies.couple(plan, earliest, term.at);
    auto& [count, squares] =
        tallies.shares[earliest == kNone ? size_of(plan.tree.blocks) - 1 : plan.block_at[earliest]];
    for (Index row = 0; row < equations.size(); ++row) {
      count += equations[row].is_rejected ? 0 : 1;
      squares += equations[row].load() * equations.weighted_load(row);
    }
  });
  Tallies& contributed = all.emplace_back();
  for (const Contribution& contribution : at.job.network.contributions) {
    for (const auto& [row, column, value] : contribution.entries) {
      const Unknowns& unknowns = at.layout.unknowns;
      if (!unknowns.has(contribution.unknowns[row]) || !unknowns.has(contribution.unknowns[column])) continue;
      const auto [earlier, later] =
          std::minmax({unknowns.node_of(contribution.unknowns[row]), unknowns.node_of(contribution.unknowns[column])});
      contributed.couple(plan, earlier, later);
    }
  }
  return all;
}

}  // namespace

Index block_of_observation(const Job& job, const Analysis& analysis, const HelmertPlan& plan, Index observation) {
  Index block = size_of(plan.tree.blocks) - 1;
  const auto [first, end] = job.network.correlated_range(observation);
  for (Index member = first; member < end; ++member) {
    if (!analysis.selection.takes_part(member)) continue;
    analysis.solution.layout->unknowns.for_nodes(job.network, job.network.observations[member],
                                                 [&](Index at) { block = std::min(block, plan.block_at[at]); });
  }
  return block;
}

BlockView view_as_blocks(const Job& job, const Analysis& analysis, Index blocks) {
  const Layout& layout = *analysis.solution.layout;
  const HelmertPlan plan = helmert_plan(layout.plan, blocks);
  BlockView view;
  for (const BlockTree::Block& block : plan.tree.blocks) view.blocks.push_back({block.parent, block.level});
  for (const Unknowns::StationSlot& slot : layout.unknowns.stations) {
    view.block_of_station.push_back(slot.at == kNone ? kNone : plan.block_at[slot.at]);
    if (slot.at != kNone) ++view.blocks[plan.block_at[slot.at]].stations;
  }
  for (Index at = 0; at < layout.plan.node_count(); ++at)
    view.blocks[plan.block_at[at]].inner_unknowns += layout.plan.width(at);
  for (const Term& hold : analysis.solution.springs)
    ++view.blocks[plan.block_at[layout.plan.position_of_unknown(hold.unknown)]].redundancy;

  std::set<std::pair<Index, Index>> outer;
  for (Tallies& tallies : tally(analysis.solution.at(job, analysis.selection), plan)) {
    outer.merge(tallies.outer);
    for (const auto& [block, share] : tallies.shares) {
      view.blocks[block].observations += share.first;
      view.blocks[block].redundancy += share.first;
      view.blocks[block].reduced_squares += share.second;
    }
  }
  for (const auto& [block, at] : outer) view.blocks[block].outer_unknowns += layout.plan.width(at);
  for (BlockView::Block& block : view.blocks) {
    block.redundancy -= block.inner_unknowns;
    if (block.parent == kNone) continue;
    view.blocks[block.parent].observations += block.observations;
    view.blocks[block.parent].redundancy += block.redundancy;
    view.blocks[block.parent].reduced_squares += block.reduced_squares;
  }
  return view;
}

}  // namespace struve
