#pragma once

#include <unordered_map>

#include "solver/network/network_builder.hpp"

namespace struve {

/// Copies parts of a network into a new one, in which the stations and parameters are already declared. The
/// new one takes the frame, epoch, projection and curvature of the whole.
class Copier {
 public:
  Copier(const Network& whole, NetworkBuilder& builder);

  Index station(Index index);
  Index parameter(Index index);
  void copy(Index index, bool used) { copy(index, whole_.observations[index], used); }
  /// For one who has the observation at hand.
  void copy(Index index, Observation own, bool used);
  void copy(Contribution contribution);

 private:
  Index transformation(Index index);

  const Network& whole_;
  NetworkBuilder& builder_;
  std::unordered_map<Index, Index> series_;
};

}  // namespace struve
