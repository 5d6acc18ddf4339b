#pragma once

// The columns that make the result tables whole as input, so that they read back to the same adjustment.

#include "io/results/table.hpp"
#include "solver/network/network.hpp"

namespace struve {

// Each appends its columns to the table of the stations or the parameters.
ResultTable with_station_input(ResultTable table, const Network& network);
ResultTable with_parameter_input(ResultTable table, const Network& network);

/// For a table that has each observation at hand. Most networks have no details, and then no columns for them.
std::string observation_input_columns(const Network& network);
void write_observation_input(Cells& cells, const Network& network, std::span<const double> reweighted, Index index,
                             const Observation& observation);

}  // namespace struve
