#include "solver/adjust/job.hpp"

#include <fmt/core.h>

#include "struve/errors.hpp"
#include "support/resources.hpp"

namespace struve {
namespace {

/// Enough for an adjustment out of core, known without an ordering: about twice what a plane network needs.
Count generous_budget(const Network& network) {
  Count bytes = 100 * kMebibyte + 600 * std::ssize(network.stations) + 300 * std::ssize(network.parameters) +
                24 * std::ssize(network.observations) + 16 * std::ssize(network.correlations);
  Count largest = 0;
  for (const CorrelatedGroup& group : network.correlated) largest = std::max<Count>(largest, group.count);
  for (const Contribution& contribution : network.contributions) bytes += 100 * std::ssize(contribution.entries);
  return bytes + 48 * largest * largest;
}

void give_planned_values(Network& network, ModelFunction model) {
  const Estimate estimate(network);
  Row row;
  for (Observation& observation : network.observations) {
    observation.value = 0;
    for (int pass = 0; pass < 2; ++pass) {  // twice, because a scale factor acts on the observed value
      model(estimate, observation, row);
      observation.value = std::isfinite(row.computed) ? row.computed : 0;
    }
  }
}

/// Horizontal and vertical factors correlate the components of a vector that had three plain sigmas.
void group_plain_vectors(Network& network) {
  for (Index first = 0; first < size_of(network.observations); ++first) {
    const auto is_plain = [&](Index member) { return !std::as_const(network.observations)[first + member].correlated; };
    if (!starts_vector(network, first) || !is_plain(0) || !is_plain(1) || !is_plain(2)) continue;
    network.correlated.push_back({first, 3, std::ssize(network.correlations)});
    network.correlations.append(Vector3{});
    for (Index member = 0; member < 3; ++member) network.observations[first + member].correlated = true;
  }
  std::ranges::sort(network.correlated, {}, &CorrelatedGroup::first);
}

}  // namespace

double Job::tolerance_for(const Observation& observation) const {
  const bool weighted = !options.tolerance && model_of(observation.kind).dimension == Dimension::angle;
  return tolerance() * (weighted ? std::max(observation.sigma / network.wishes.tolerance_sigma, 1.0) : 1);
}

void Job::warn_of(std::string_view what, std::span<const Index> stations, std::string_view noun) const {
  if (stations.empty()) return;
  recorder.warn(
      fmt::format("{} {}: {}", counted(size_of(stations), noun), what, list_names(network.station_names, stations)));
  recorder.list(what, stations);
}

void Job::spill() const {
  network.observations.move_to(options.factor.scratch);
  network.station_names.park(options.factor.scratch);
}

void Job::make_room(Count bytes, std::string_view purpose) const {
  constexpr Count kTrifle = 2 * kMebibyte;  // within any forecast's allowance
  const std::optional<Count> budget = options.factor.memory;
  const auto fits = [&] {
    release_free_memory();
    return resident_bytes() + bytes + 2 * kTrifle <= *budget;
  };
  if (!budget || bytes < kTrifle || fits()) return;
  spill();
  if (fits()) return;
  const Count enough = std::max(generous_budget(network), (resident_bytes() + bytes) * 5 / 4);
  throw ResourceError(fmt::format("--memory {} is too little to {}; about {} will do", format_bytes(*budget), purpose,
                                  format_bytes(enough)));
}

Inputs::Inputs(Network network, AdjustOptions options)
    : network_(std::move(network)),
      options_(std::move(options)),
      recorder_{.on_warning = options_.on_warning, .warnings = network_.warnings} {
  // Each thread has stacks, caches and buffers of its own. The forecast may lower their number again.
  constexpr Count kBudgetOfThread = 48 * kMebibyte;
  if (const auto budget = options_.factor.memory)
    set_thread_count(static_cast<int>(std::min<Count>(thread_count(), std::max<Count>(2, *budget / kBudgetOfThread))));
  if (options_.design) give_planned_values(network_, options_.model);
  if (network_.wishes.gnss_components) group_plain_vectors(network_);
  network_.observations.seal();
}

}  // namespace struve
