#pragma once

// The tables of an adjustment; docs/results.md describes their columns. Each refers to the adjustment.

#include "io/results/table.hpp"
#include "solver/adjustment.hpp"

namespace struve {

/// Stands in the place of a good status in every table of a run that did not converge.
inline constexpr std::string_view kNotConverged = "not-converged";

ResultTable station_table(const Adjustment& adjustment);
ResultTable observation_table(const Adjustment& adjustment);
ResultTable parameter_table(const Adjustment& adjustment);
ResultTable pair_table(const Adjustment& adjustment);
ResultTable rejection_table(const Adjustment& adjustment);
ResultTable class_table(const Adjustment& adjustment);
ResultTable block_table(const Adjustment& adjustment);
ResultTable variance_table(const Adjustment& adjustment);
ResultTable control_table(const Adjustment& adjustment);
/// All stations of the warnings that name only the first few.
ResultTable warned_table(const Adjustment& adjustment);

/// The columns x, y, z, lat, lon and h of a position with the given axes.
void write_position(Cells& cells, const Network& network, const Vector3& position, Axes known);
/// The columns id, type, from and to.
void write_identity(Cells& cells, const Network& network, Index observation);
/// The unit of an observation's value in the results, in metres or radians: gon or degrees for an angle.
double value_unit(const Observation& observation);

}  // namespace struve
