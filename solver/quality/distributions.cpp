#include "solver/quality/distributions.hpp"

#include <boost/math/distributions/chi_squared.hpp>
#include <boost/math/distributions/normal.hpp>
#include <boost/math/distributions/students_t.hpp>

namespace struve {
namespace {

using InDouble = boost::math::policies::policy<boost::math::policies::promote_double<false>>;

}  // namespace

double normal_critical_value(double risk) {
  return quantile(complement(boost::math::normal_distribution<double, InDouble>(), risk / 2));
}

double chi_square_critical_value(double degrees_of_freedom, double risk) {
  return quantile(complement(boost::math::chi_squared_distribution<double, InDouble>(degrees_of_freedom), risk));
}

double student_critical_value(double degrees_of_freedom, double risk) {
  return quantile(complement(boost::math::students_t_distribution<double, InDouble>(degrees_of_freedom), risk / 2));
}

double tau_critical_value(double redundancy, double risk) {
  if (redundancy < 2) return 1;
  const double t = student_critical_value(redundancy - 1, risk);
  return t * std::sqrt(redundancy / (redundancy - 1 + t * t));
}

double risk_of_each(double risk, double tests) { return -std::expm1(std::log1p(-risk) / std::max(tests, 1.0)); }

}  // namespace struve
