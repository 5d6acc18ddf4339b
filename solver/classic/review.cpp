// The decisions between two cycles. They are those of the whole adjustment, taken on what the blocks report.

#include <fmt/core.h>

#include "solver/classic/cycle.hpp"

namespace struve {
namespace {

/// The median of the blocks' medians, each counting as its observations do.
double pooled_median(std::span<const Findings> blocks) {
  std::vector<std::pair<double, Count>> scales;
  Count total = 0;
  for (const Findings& block : blocks) {
    if (block.median_scale > 0) total += scales.emplace_back(block.median_scale, block.observations).second;
  }
  std::ranges::sort(scales);
  for (Count seen = 0; const auto& [scale, count] : scales) {
    seen += count;
    if (2 * seen >= total) return scale;
  }
  return NAN;
}

class BlockScreening {
 public:
  BlockScreening(Cycle& cycle, std::span<const Findings> blocks) : cycle_(cycle), blocks_(blocks) {
    for (const BlockRejection& own : cycle.rejections) known_[{own.block, own.observation}] = own;
  }

  /// One round. Returns how many observations it rejected or took back.
  Count run() {
    double observations = 0;
    double vpv = 0;
    Count stations = 0;
    for (const Findings& block : blocks_) {
      observations += static_cast<double>(block.observations);
      vpv += block.vpv;
      stations += block.stations;
    }
    const bool is_large = stations > kLargeSystem / 2;
    const OutlierLimit limit(1 - cycle_.confidence, observations, vpv, static_cast<double>(blocks_[0].redundancy),
                             pooled_median(blocks_));
    const std::vector<BlockRejection> chosen = choose(limit, is_large);
    // While blunders are left, they inflate the limit.
    const Count returned = take_back(chosen.empty() ? limit.for_rejected() : limit.least(), chosen.empty() || is_large);
    for (BlockRejection own : chosen) {
      BlockRejection& entry = known_[{own.block, own.observation}];
      own.returns = entry.returns;
      entry = own;
    }
    cycle_.rejections.clear();
    for (const auto& [place, own] : known_) cycle_.rejections.push_back(own);
    return returned + std::ssize(chosen);
  }

 private:
  /// Of one observation, so that the rounds end. One that the network needed counts as beyond it.
  static constexpr int kMostReturns = 2;

  [[nodiscard]] std::vector<BlockRejection> choose(const OutlierLimit& limit, bool is_large) const {
    Network places;
    std::vector<BlockRejection> candidates;
    std::vector<Suspect> suspects;
    std::set<Index> once_needed;
    for (Index block = 0; block < size_of(blocks_); ++block) {
      for (const Findings::Doubt& doubt : blocks_[block].doubts) {
        const auto size = static_cast<float>(std::abs(doubt.standardized));
        if (size <= std::min(Reliability::kSignificant, limit.least()) || doubt.places.empty()) continue;
        Suspect& suspect = suspects.emplace_back(
            Suspect{.rejection = {size_of(candidates)}, .size = size, .condemned = size > limit.for_used(size)});
        for (std::size_t end = 0; end < std::min(doubt.places.size(), suspect.stations.size()); ++end)
          suspect.stations[end] = places.station_names.insert(doubt.places[end]);
        const auto earlier = known_.find({block, doubt.observation});
        if (earlier != known_.end() && earlier->second.returns > kMostReturns) once_needed.insert(size_of(candidates));
        candidates.push_back({block, doubt.observation, doubt.value, doubt.standardized});
      }
    }
    places.stations.resize(places.station_names.size());
    std::ranges::stable_sort(suspects, std::greater(), &Suspect::size);
    std::vector<BlockRejection> chosen;
    for (const Rejection& own : choose_rejections(places, suspects, is_large, once_needed))
      chosen.push_back(candidates[own.observation]);
    return chosen;
  }

  /// Takes back what is needed, and with `fitting` what fits.
  Count take_back(double limit, bool fitting) {
    Count returned = 0;
    for (auto& [place, own] : known_) own.is_active = false;  // an edit may have taken it away
    for (Index block = 0; block < size_of(blocks_); ++block) {
      for (const Prediction& prediction : blocks_[block].predictions) {
        BlockRejection& own = known_.at({block, prediction.observation});
        if (prediction.is_needed) {
          own.returns = kMostReturns + 1;
        } else if (std::abs(prediction.standardized) > limit || !fitting || own.returns >= kMostReturns) {
          own.is_active = true;
          own.statistic = prediction.standardized;
        } else {
          ++own.returns;
        }
        returned += own.is_active ? 0 : 1;
      }
    }
    return returned;
  }

  Cycle& cycle_;
  std::span<const Findings> blocks_;
  std::map<std::pair<Index, Index>, BlockRejection> known_;
};

/// Förstner's step towards vᵀPv = r in every class. Returns false if all are there, to a fiftieth of their errors.
bool rescale_classes(Cycle& cycle, std::span<const Findings> blocks) {
  constexpr double kLeastRatio = 1e-6;
  std::vector<ObservationClass> classes = estimated_classes(cycle, blocks);
  std::erase_if(classes, [&](const ObservationClass& own) { return !is_estimable(cycle, own); });
  const auto ratio = [&](const ObservationClass& own) { return std::max(own.vpv / own.redundancy, kLeastRatio); };
  const auto is_there = [&](const ObservationClass& own) {
    return std::abs(std::log(ratio(own))) < std::sqrt(2 / own.redundancy) / 50;
  };
  if (std::ranges::all_of(classes, is_there)) return false;
  for (const ObservationClass& own : classes)
    cycle.sigma_factors.try_emplace(own.name, 1).first->second *= std::sqrt(ratio(own));
  return true;
}

}  // namespace

std::vector<ObservationClass> estimated_classes(const Cycle& cycle, std::span<const Findings> blocks) {
  std::vector<ObservationClass> sums;
  for (const Findings& block : blocks) {
    for (const ObservationClass& own : block.classes) {
      if (!cycle.estimates_all_classes && std::ranges::count(cycle.estimated_classes, own.name) == 0) continue;
      const auto found = std::ranges::find(sums, own.name, &ObservationClass::name);
      ObservationClass& sum = found != sums.end() ? *found : sums.emplace_back(ObservationClass{own.name});
      sum = {own.name, sum.count + own.count, sum.vpv + own.vpv, sum.redundancy + own.redundancy};
    }
  }
  return sums;
}

bool is_estimable(const Cycle& cycle, const ObservationClass& sums) {
  constexpr double kLeastShare = 0.5;       // of the redundancy
  constexpr double kSmallestFactor = 1e-3;  // the class has no errors
  const auto factor = cycle.sigma_factors.find(sums.name);
  return sums.redundancy > kLeastShare && (factor == cycle.sigma_factors.end() || factor->second > kSmallestFactor);
}

bool review(Cycle& cycle, std::span<const Findings> blocks, std::string& account) {
  constexpr double kNearEnough = 0.01;  // metres: residuals can be judged
  constexpr int kPatience = 4;          // cycles, after which they are judged anyway: a blunder may be the obstacle
  constexpr double kRounding = 1e-4;    // metres: an error below it that has stopped shrinking
  constexpr int kMostRounds = 200;
  const auto go_on = [&](std::string why, bool same_problem) {
    account = std::move(why);
    ++cycle.number;
    if (!same_problem) cycle.in_a_row = 0;
    cycle.rounds += same_problem ? 0 : 1;
    cycle.converged = false;
    return true;
  };
  ++cycle.in_a_row;
  if (cycle.is_first()) return go_on("the coordinates are improved", true);

  double error = 0;
  double turn = 0;
  for (const Findings& block : blocks) {
    error += block.error;
    turn = std::max(turn, block.turn);
  }
  const double before = std::exchange(cycle.last_error, error);
  if ((error < kNearEnough || cycle.in_a_row >= kPatience) && cycle.rounds < kMostRounds) {
    if (const Count changes = cycle.rejects ? BlockScreening(cycle, blocks).run() : 0; changes > 0)
      return go_on(counted(changes, "observation") + " rejected or taken back", false);
    if (rescale_classes(cycle, blocks)) return go_on("the variance components have changed", false);
  }
  const bool at_rounding = error < kRounding && cycle.in_a_row > 2 && error >= before;
  const bool is_there = (error < kSettledError || at_rounding) && turn < kSettledTurn &&
                        std::ranges::all_of(blocks, &Findings::converged);
  cycle.converged = is_there && std::ranges::all_of(blocks, &Findings::has_datum);
  if (cycle.converged || cycle.in_a_row >= cycle.limit) {
    account = cycle.converged ? "the network has converged" : "the network has not converged";
    return false;
  }
  if (is_there) return go_on("the datum is still to be settled", true);
  return go_on(fmt::format("junctions are off by up to {:.2g} mm, and lines have changed by {:.2g} ppm", 1e3 * error,
                           1e6 * turn),
               true);
}

}  // namespace struve
