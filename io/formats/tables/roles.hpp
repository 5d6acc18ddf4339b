#pragma once

#include "solver/network/network.hpp"

namespace struve::tables {

/// What a cell says of a station: a role of `.snet`, a status of the results, yes or no, or the axes that are held.
/// Only the role's members of the result are set, and `geocentric_axes` if it names axes by x, y and z. Throws
/// InputError.
Station parse_role(std::string_view cell);

}  // namespace struve::tables
