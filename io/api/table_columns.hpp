#pragma once

#include "io/results/table.hpp"
#include "struve/struve.hpp"

namespace struve {

/// Each column takes the type of the cells that the table writes into it.
std::vector<TableColumn> columns_of(const ResultTable& table, const Progress& progress);

/// Numbers keep every digit. Throws InputError for columns of different lengths.
std::string csv_of(const std::vector<TableColumn>& columns);

}  // namespace struve
