#pragma once

#include "solver/network/ellipsoid.hpp"

namespace struve::gama {

/// With the values that the name has in Gama; failing that, in struve. Throws InputError.
Ellipsoid ellipsoid_named(std::string_view name);

}  // namespace struve::gama
