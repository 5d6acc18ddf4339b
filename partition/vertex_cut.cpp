#include "partition/vertex_cut.hpp"

namespace struve {
namespace {

constexpr Index kSource = -2;

}  // namespace

void VertexCut::clear() {
  start_.resize(1);
  neighbours_.clear();
  sources_.clear();
  drains_.clear();
}

void VertexCut::close_node(bool on_left_rim, bool on_right_rim) {
  if (on_left_rim) sources_.push_back(size_of(drains_));
  drains_.push_back(on_right_rim ? 1 : 0);
  start_.push_back(size_of(neighbours_));
}

void VertexCut::solve() {
  upstream_.assign(drains_.size(), kNone);
  root_.resize(2 * drains_.size());
  queue_.resize(2 * drains_.size());
  while (search_and_augment()) {
  }
}

/// Grows a breadth-first tree from every source at once. The trees are disjoint, so each may carry one new path.
bool VertexCut::search_and_augment() {
  reached_from_.assign(2 * drains_.size(), kNone);
  root_spent_.assign(drains_.size(), 0);
  Index tail = 0;
  const auto reach = [&](Index gate, Index from, Index root) {
    if (reached_from_[gate] != kNone) return;
    reached_from_[gate] = from;
    root_[gate] = root;
    queue_[tail++] = gate;
  };
  // From an entrance there is one way on: through an idle node, or back against the flow that fills it.
  const auto enter = [&](Index node, Index from, Index root) {
    if (reached_from_[entrance(node)] != kNone) return;
    reached_from_[entrance(node)] = from;
    const Index upstream = upstream_[node];
    if (upstream != kSource) reach(exit(upstream == kNone ? node : upstream), entrance(node), root);
  };
  for (const Index source : sources_) enter(source, kSource, source);

  bool augmented = false;
  for (Index head = 0; head < tail; ++head) {
    const Index gate = queue_[head];
    const Index node = gate / 2;
    const Index root = root_[gate];
    if (root_spent_[root] != 0) continue;
    if (drains_[node] != 0) {
      augment_from(gate);
      root_spent_[root] = 1;
      augmented = true;
      continue;
    }
    for (Index edge = start_[node]; edge < start_[node + 1]; ++edge) enter(neighbours_[edge], gate, root);
    if (upstream_[node] != kNone) enter(node, gate, root);
  }
  return augmented;
}

void VertexCut::augment_from(Index gate) {
  while (gate != kSource) {
    const Index node = reached_from_[gate] / 2;
    gate = reached_from_[entrance(node)];
    if (gate == kSource) {
      upstream_[node] = kSource;
    } else {
      upstream_[node] = gate == exit(node) ? kNone : gate / 2;
    }
  }
}

CutSide VertexCut::side(Index node) const {
  if (reached_from_[exit(node)] != kNone) return CutSide::left;
  return reached_from_[entrance(node)] != kNone ? CutSide::separator : CutSide::right;
}

}  // namespace struve
