#pragma once

namespace struve {

/// The value that a standard normal variable exceeds in size with probability `risk`.
double normal_critical_value(double risk);
/// The value that χ² exceeds with probability `risk`.
double chi_square_critical_value(double degrees_of_freedom, double risk);
/// The same in size for Student's t.
double student_critical_value(double degrees_of_freedom, double risk);
/// The same in size for Pope's τ, a residual standardized with the sigma0 of its own adjustment.
double tau_critical_value(double redundancy, double risk);
/// The risk for each of `tests` tests that makes `risk` for all together (Šidák).
double risk_of_each(double risk, double tests);

}  // namespace struve
