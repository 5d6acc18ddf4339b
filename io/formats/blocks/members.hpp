#pragma once

// The members of each value in a record, in their order. A change here is a new version of the files that hold it.

#include "io/formats/blocks/record.hpp"
#include "io/formats/blocks/step_files.hpp"

namespace struve {

// NOLINTBEGIN(bugprone-macro-parentheses): the first argument is a type
#define STRUVE_MEMBERS(Type, ...)                               \
  template <>                                                   \
  struct Members<Type> {                                        \
    static auto of(auto& own) { return std::tie(__VA_ARGS__); } \
  }
// NOLINTEND(bugprone-macro-parentheses)

// Buffers and solutions.
/// A station of a buffer.
struct ListedStation {
  Vector3 given{};
  Axes known = 0;
  Axes fixed = 0;
  Axes datum = 0;
  OuterLevels outer = 0;
  bool geocentric = false;
  Index sharers = 1;
  LocalNormals local{};
  Geoid geoid;
};
STRUVE_MEMBERS(Geoid, own.height, own.xi, own.eta);
STRUVE_MEMBERS(ListedStation, own.given, own.known, own.fixed, own.datum, own.outer, own.geocentric, own.sharers,
               own.local, own.geoid);
STRUVE_MEMBERS(Unknown, own.station, own.axis, own.parameter);
STRUVE_MEMBERS(Junction, own.position, own.local_errors, own.estimated, own.cofactors, own.sharers, own.join);
STRUVE_MEMBERS(JunctionValues::Tier, own.join, own.inner_unknowns, own.outer_unknowns);
STRUVE_MEMBERS(JunctionValues, own.stations, own.junctions, own.parameters, own.values, own.unknowns, own.corrections,
               own.loads, own.motions, own.tiers);

// The plan and the cycle.
STRUVE_MEMBERS(NamedUnknown, own.id, own.axis);
STRUVE_MEMBERS(Freedom, own.holds, own.fault);
STRUVE_MEMBERS(BlockTree::Block, own.parent, own.level);
STRUVE_MEMBERS(BlockPlan, own.tree.leaf_count, own.tree.blocks, own.identities, own.whole_identity, own.options,
               own.freedom, own.has_datum, own.estimated_classes, own.confidence);
STRUVE_MEMBERS(Source, own.name, own.checksum, own.first_observation);
STRUVE_MEMBERS(Operation, own.name, own.records);
STRUVE_MEMBERS(Provenance, own.sources, own.operations, own.warnings, own.cancelled, own.unplaced);
STRUVE_MEMBERS(BlockRejection, own.block, own.observation, own.value, own.statistic, own.returns, own.is_active);
STRUVE_MEMBERS(Cycle, own.number, own.free, own.freedom, own.kept, own.rejections, own.sigma_factors, own.rejects,
               own.estimates_all_classes, own.estimated_classes, own.confidence, own.limit, own.in_a_row, own.rounds,
               own.last_error, own.converged);
STRUVE_MEMBERS(CycleFile, own.cycle, own.stamps, own.settings);

// What a block leaves behind.
STRUVE_MEMBERS(BlockState::Mark, own.given, own.position, own.known);
STRUVE_MEMBERS(BlockState::Condition, own.station, own.axis, own.motion, own.value);
STRUVE_MEMBERS(BlockState, own.identity, own.stations, own.marks, own.parameters, own.conditions, own.is_settled);
STRUVE_MEMBERS(ObservationClass, own.name, own.count, own.vpv, own.redundancy);
STRUVE_MEMBERS(Prediction, own.observation, own.standardized, own.is_needed);
STRUVE_MEMBERS(Findings::Doubt, own.observation, own.value, own.standardized, own.places);
STRUVE_MEMBERS(Findings, own.cycle, own.converged, own.error, own.turn, own.has_datum, own.stations, own.observations,
               own.vpv, own.redundancy, own.median_scale, own.doubts, own.predictions, own.classes);
STRUVE_MEMBERS(BlockResults::StationResult, own.position, own.known, own.errors.cofactors, own.errors.local,
               own.errors.observed, own.errors.estimated, own.cancelled, own.unplaced, own.is_inner, own.join);
STRUVE_MEMBERS(BlockResults::ParameterResult, own.name, own.value, own.error);
STRUVE_MEMBERS(RelativeError, own.distance, own.along, own.across, own.up);
STRUVE_MEMBERS(Ambiguities::Choice, own.rejected, own.rivals);
STRUVE_MEMBERS(BlockResults, own.identity, own.names, own.stations, own.parameters, own.status, own.observations,
               own.pairs, own.ambiguities.choices, own.ambiguities.stations, own.types, own.control_relations,
               own.accuracy.redundancy, own.accuracy.excursion, own.inner_unknowns, own.outer_unknowns,
               own.factor_nonzeros, own.factor_flops, own.tiers);

#undef STRUVE_MEMBERS

}  // namespace struve
