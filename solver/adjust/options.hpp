#pragma once

#include "solver/linear/factor.hpp"
#include "solver/network/model.hpp"

namespace struve {

struct AdjustOptions {
  FactorOptions factor;
  Ordering ordering = Ordering::automatic;
  int iteration_limit = 30;
  /// Fills a datum defect by least change of all stations, not only of those marked as datum.
  bool free = false;

  // These override the network's wishes.
  std::optional<bool> a_priori;      ///< leaves errors unscaled by sigma0
  std::optional<double> tolerance;   ///< metres; infinity keeps every observation
  std::optional<double> confidence;  ///< of all tests; 0.95 if neither gives it

  bool reject_outliers = false;
  bool variance_components = false;
  bool test_control = false;
  /// Ignores the observed values: errors and reliability come from geometry and sigmas alone.
  bool design = false;
  bool verify = false;
  Index blocks = 0;  ///< presents the result as this many Helmert blocks
  double control_limit = 1e-3;
  /// Replaces the observation models, for trying another model or checking the checks.
  ModelFunction model = linearize;
  /// Hears each warning as it arises, so also those of a run that then fails.
  std::function<void(std::string_view)> on_warning;
};

}  // namespace struve
