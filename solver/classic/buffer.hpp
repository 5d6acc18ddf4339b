#pragma once

// Helmert blocking: reduce each block to its junctions, join the buffers, and solve back.

#include "solver/adjustment.hpp"
#include "solver/quality/local_errors.hpp"

namespace struve {

/// What a block hands on: its normal equations with the inner unknowns eliminated.
struct Buffer {
  std::string name;      ///< of its file, for messages
  std::string identity;  ///< the checksum of the block's inputs; empty for a joined buffer
  /// The settings, the outer and the fixed stations and parameters, and one contribution: the buffer matrix.
  Network network;
  NameTable inner_stations;
  NameTable inner_parameters;
  std::vector<LocalNormals> local;  ///< for each of the network's stations
  Count observations = 0;
  Count inner_unknowns = 0;
  double variance = 1;  ///< by which the block's weights have been divided
  /// Of a joined buffer: those of all blocks below it. The junctions that it eliminated get their results from them.
  std::vector<Buffer> parts;

  [[nodiscard]] const Contribution& normals() const { return network.contributions.front(); }
  void divide_by(double factor);
  /// σ² of the block alone, with its junctions free. NaN without redundancy.
  [[nodiscard]] double own_variance() const;
};

/// The checksum by which a block and its buffer know each other.
std::string identity_of(const Network& block);

/// The equations are linearized where the block's own observations put its stations, and then referred to the given
/// coordinates: so errors in those matter only as far as the block cannot see them. Throws UnsolvableError if the
/// junctions and fixed stations do not determine the inner ones.
Buffer reduce_block(Network block, const AdjustOptions& options);

/// Eliminates the inner unknowns at an estimate, with the roles `outer_junctions`. `diagonal` receives the junctions'
/// entries of N.
Buffer reduce_at_estimate(const Job& job, Start start, std::vector<double>* diagonal = nullptr);

/// The sum of the buffers as one network. Throws an InputError, with the station and both files, if they do not fit.
Network add_buffers(std::span<const Buffer> buffers);

/// Adds the buffers and eliminates the junctions that no other block needs.
Buffer join_to_buffer(std::vector<Buffer> buffers, const AdjustOptions& options);

/// What a block needs of the joint solution. Stations and unknowns are in the order of its buffer.
struct JunctionValues {
  std::string identity;
  double variance = 1;
  std::vector<std::string> stations;
  std::vector<Vector3> positions;
  std::vector<std::array<float, 2>> local_errors;
  std::vector<std::string> parameters;
  std::vector<double> values;
  std::vector<Unknown> unknowns;
  std::vector<double> loads;  ///< the reduced right-hand side that the buffer predicts at the solution

  // Of the whole network.
  double vpv = 0;
  Count redundancy = 0;
  Count defect = 0;
  bool a_priori = false;
};

/// The adjustment of the junctions of all levels. Its vpv and redundancy are those of the whole network.
struct Joined {
  Joined(std::vector<Buffer> buffers, const AdjustOptions& options);

  [[nodiscard]] JunctionValues values_for(Index block) const;
  /// Of the unknowns of a block's buffer; until the adjustment's factor is released.
  [[nodiscard]] SquareMatrix cofactors_for(Index block) const;

  std::vector<Buffer> blocks;
  Adjustment adjustment;
};

/// The inner stations, with errors that take in those of the junctions. Its vpv, redundancy and sigma0 are those of the
/// whole network. It warns if the buffer was made too far from the result to be good to 0.01 mm.
Adjustment back_solve(Network block, const JunctionValues& junctions, const SquareMatrix& cofactors,
                      const AdjustOptions& options);

}  // namespace struve
