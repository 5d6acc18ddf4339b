#pragma once

#include "solver/quality/analysis.hpp"

namespace struve {

/// Something that is zero in a correct adjustment. It is scaled so that one limit serves any size and any weights, and
/// what the granularity of double precision explains is taken off.
struct ControlRelation {
  std::string_view name;
  double value = 0;
};

/// For the last step of a converged adjustment, with v = Ax − l.
std::vector<ControlRelation> evaluate_control_relations(const Job& job, const Analysis& analysis);

}  // namespace struve
