#pragma once

// Helmert blocking: reduce each block to its junctions, join the buffers level by level, and solve back.

#include "solver/adjust/start.hpp"
#include "solver/adjustment.hpp"
#include "solver/classic/triangle.hpp"
#include "solver/quality/local_errors.hpp"

namespace struve {

/// What a block or a join hands up: its normal equations with the inner unknowns eliminated.
struct Buffer {
  /// A buffer from which this one was joined.
  struct Part {
    std::string file;
    std::string checksum;
    std::string identity;
    double variance = 1;  ///< by which it was divided
  };

  std::string name;      ///< of its file, for messages
  std::string checksum;  ///< of that file
  int cycle = 0;         ///< of `make`, which it belongs to; 0 if it was made by hand
  /// The identities of the blocks that it sums: see identity_of.
  std::vector<std::string> blocks;
  std::vector<Part> parts;
  /// The settings, and the outer and the fixed stations and parameters.
  Network network;
  std::vector<LocalNormals> local;     ///< for each of those stations
  std::vector<Index> station_sharers;  ///< how many of the blocks list it
  std::vector<Index> parameter_sharers;
  NameTable inner_stations;
  NameTable inner_parameters;

  // The equations, for corrections to the given values.
  std::vector<Unknown> unknowns;
  Triangle matrix;
  std::vector<double> right_side;
  double weighted_squares = 0;
  Count observations = 0;
  Count inner_unknowns = 0;
  Count redundancy = 0;  ///< the observations less the inner unknowns, on all levels below
  double variance = 1;   ///< by which the weights have been divided

  [[nodiscard]] std::string identity() const;
  [[nodiscard]] Contribution normals() const;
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
/// The same for a job, from a start with the roles `block`, with at most so many steps towards that place.
Buffer reduce_block(const Job& job, Start start, int steps);
/// Eliminates the inner unknowns just at the start's estimate. `diagonal` receives the junctions' entries of N.
Buffer reduce_at_estimate(const Job& job, Start start, std::vector<double>* diagonal = nullptr);
/// A step ends with the junctions as outer unknowns, which takes the most memory. This refuses it at the beginning if
/// that will not fit, so that the budget that is named is enough for all of it.
void demand_room_for_junctions(const Job& job, const Start& start);
/// Cancels each inner station that is loose by itself, as the whole adjustment would, and returns whether there was
/// any. Throws UnsolvableError if the junctions and fixed stations leave anything else undetermined.
bool settle_inner_rank(const Job& job, Start& start);

/// The stations and parameters of some buffers as one network, with or without their equations as contributions.
/// Throws an InputError, with the station and both files, if they do not fit.
Network add_buffers(std::span<const Buffer> buffers, bool with_equations = true);
/// The buffer's unknowns by the numbers of a network that has its stations and parameters.
std::vector<Unknown> unknowns_in(const Network& sum, const Buffer& buffer);

/// What the join that eliminated a station has found.
struct Junction {
  Vector3 position{};
  std::array<float, 2> local_errors{};
  Axes estimated = 0;
  SymmetricBlock cofactors{};  ///< along north, east and up
  Index sharers = 1;           ///< the blocks that list it
  Index join = kNone;          ///< the number of that join, in a tree of blocks
};

/// What a join hands down to one of its parts. Stations and unknowns are in the order of that part's buffer.
struct JunctionValues {
  /// The size of a join, for the report.
  struct Tier {
    Index join = kNone;
    Count inner_unknowns = 0;
    Count outer_unknowns = 0;
  };

  /// Lists the buffer's stations and parameters, with no values yet.
  static JunctionValues for_buffer(const Buffer& buffer);

  Buffer::Part part;
  std::vector<std::string> blocks;  ///< the identities of those in the part
  bool is_joined = false;
  std::vector<std::string> stations;
  std::vector<Junction> junctions;
  std::vector<std::string> parameters;
  std::vector<double> values;
  std::vector<Unknown> unknowns;
  std::vector<double> corrections;
  std::vector<double> loads;  ///< the reduced right-hand side that the buffer predicts at the solution
  Triangle cofactors;         ///< empty in a cycle that only improves the coordinates
  /// Of a free network: how the unknowns move in each motion that no observation notices.
  std::vector<std::vector<double>> motions;
  std::vector<Tier> tiers;  ///< the joins above, from the last
  // Of the whole network.
  double vpv = 0;
  Count redundancy = 0;
  Count defect = 0;
  bool a_priori = false;
};

/// The last join of blocks that are worked by hand, as an adjustment of the junctions that are left. Its vpv and
/// redundancy are those of the whole network.
struct Joined {
  Joined(std::vector<Buffer> buffers, const AdjustOptions& options);

  /// For each buffer; until the adjustment's factor is released.
  [[nodiscard]] std::vector<JunctionValues> hand_down();

  std::vector<Buffer> parts;
  Adjustment adjustment;
};

/// The inner stations, with errors that take in those of the junctions. Its vpv, redundancy and sigma0 are those of the
/// whole network. It warns if the buffer was made too far from the result to be good to 0.01 mm.
Adjustment back_solve(Network block, const JunctionValues& junctions, const AdjustOptions& options);

// The stages of back_solve.
/// Drops the pairs that reach into other blocks.
void keep_own_pairs(Network& block);
void place_junctions(Estimate& estimate, const JunctionValues& junctions);
/// Iterates the inner unknowns, from a start with the roles `fixed_junctions`.
Solved solve_inner(const Job& job, Start start, Goal goal);

/// A block at its solution, factored with the junctions as outer unknowns.
struct AttachedBlock {
  AttachedBlock(const Job& job, Solved inner, const JunctionValues& junctions);

  Solved solved;
  std::vector<Index> numbers;  ///< of the buffer's unknowns among the outer ones
  /// The block pulls on its junctions as its buffer predicted, unless that was linearized too far away. The junctions'
  /// cofactors turn the difference into these metres.
  double linearization_error = 0;
};

}  // namespace struve
