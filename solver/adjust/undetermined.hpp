#pragma once

#include "solver/adjust/system.hpp"

namespace struve {

void clear_undetermined(Problem& problem);

/// Marks everything that moves when the `loose` unknowns are pushed: a load on them, solved with the factor that holds
/// them, is a null vector. Returns the stations that were not marked before.
std::vector<Index> mark_undetermined(const System& system, std::span<const Index> loose);

/// Names those stations and the directions in which the factorization found them free.
std::string describe_weakness(const System& system, std::span<const Index> stations);

/// Cancels each undetermined station that hangs on determined ones alone: it has too few distinct observations.
/// Returns whether there was any.
bool cancel_lone_undetermined(Problem& problem);

}  // namespace struve
