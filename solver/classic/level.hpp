#pragma once

#include "solver/classic/buffer.hpp"

namespace struve {

/// An unknown by the name of its station, or of its parameter if the axis is kNone.
struct NamedUnknown {
  std::string id;
  int axis = kNone;

  static NamedUnknown of(const Network& network, const Unknown& unknown);
  /// With kNone for both station and parameter if the network lacks it.
  [[nodiscard]] Unknown in(const Network& network) const;
  auto operator<=>(const NamedUnknown&) const = default;
};

/// The name of the Lagrange multiplier that stops one motion of a free network. No input can have it.
std::string multiplier_name(Index motion);

/// One join: the sum of some buffers, with the junctions eliminated that no other block needs.
///
/// Unknowns that are in the same buffers make one node, so the ordering sees a few dozen nodes however many junctions
/// there are. Each buffer is a clique: it is added in the front of its first unknown, and finds its cofactors there.
class Level {
 public:
  /// With `holds` this is the last join, which eliminates all but those unknowns and their multipliers.
  Level(std::vector<Buffer> parts, const AdjustOptions& options, const std::vector<NamedUnknown>* holds = nullptr);
  Level(const Level&) = delete;
  Level& operator=(const Level&) = delete;
  ~Level() = default;

  /// With `all_names` it also lists the inner stations of its parts, so that later joins can check them.
  [[nodiscard]] Buffer hand_up(bool all_names = true) const;

  /// The values for each part, from those for this join's own buffer. The last join adds one more, for the stations
  /// and parameters that were kept outer to the end.
  [[nodiscard]] std::vector<JunctionValues> hand_down(const JunctionValues& above, bool with_cofactors = true,
                                                      Index number = kNone);

 private:
  class Source;

  /// A buffer in the terms of this join.
  struct Member {
    std::vector<Index> stations;
    std::vector<Index> parameters;
    std::vector<Unknown> unknowns;
    Index front = kNone;
  };

  void enter_parts();
  void add_spectator();
  [[nodiscard]] bool stays_outer(const Unknown& unknown) const;
  void order();
  void factorize();
  void check_rank() const;
  [[nodiscard]] Index slot_of(const Unknown& unknown) const {
    return unknown.station == kNone ? 3 * size_of(sum_.stations) + unknown.parameter
                                    : 3 * unknown.station + unknown.axis;
  }
  [[nodiscard]] Index number_of(const Unknown& unknown) const { return numbers_[slot_of(unknown)]; }
  [[nodiscard]] Axes free_axes(Index station) const;
  [[nodiscard]] std::vector<Index> listed_stations() const;
  [[nodiscard]] std::vector<Index> listed_parameters() const;
  [[nodiscard]] LargeVector<double> extend(std::span<const double> inner, std::span<const double> outer) const;
  [[nodiscard]] Estimate estimate_at(std::span<const double> corrections) const;
  void give_cofactors(const JunctionValues& above, const Estimate& estimate, std::span<JunctionValues> values);

  std::vector<Buffer> parts_;
  AdjustOptions options_;
  Network sum_;
  bool is_last_;
  std::vector<bool> held_;  // by slot
  std::vector<Member> members_;
  std::vector<LocalNormals> local_;
  std::vector<Index> station_sharers_;
  std::vector<Index> parameter_sharers_;
  std::vector<Index> numbers_;  // of each slot in the plan, or kNone
  std::vector<Unknown> outer_;
  EliminationPlan plan_;
  std::unique_ptr<Factor> factor_;
  Reduction reduction_;
};

/// The values for the buffer of the last join, whose unknowns are the holds h of a free network and the multipliers k.
///
/// With B the motions on the datum coordinates, each block has added the conditions Bᵀx = 0 to its equations. Nothing
/// resists the motions, so all that is left of [N B; Bᵀ 0] is [0 Mᵀ; M −C]: then h = M⁻¹r, k = 0, and the cofactors
/// are [M⁻¹CM⁻ᵀ M⁻¹; M⁻ᵀ 0]. In a first cycle B is not known yet, and the holds stay at their given values.
JunctionValues solve_datum(const Buffer& last, const std::vector<NamedUnknown>& holds);

/// Copies the cofactors of some unknowns out of a front that has them all.
void extract_cofactors(const InverseFront& inverse, const EliminationPlan& plan, std::span<const Index> unknowns,
                       const Datum& datum, Triangle& cofactors);

}  // namespace struve
