#include "solver/classic/gather.hpp"

#include <fmt/core.h>

#include "solver/network/models/line.hpp"
#include "struve/errors.hpp"

namespace struve {
namespace {

using Functions = std::span<const std::vector<Adjustment::Coefficient>>;

/// The joint cofactors of the stations and parameters that were kept outer up to the last join.
class KeptCofactors {
 public:
  KeptCofactors(const Network& whole, const JunctionValues& kept) {
    std::vector<Index> in_order;
    for (const auto& [station, axis, parameter] : kept.unknowns) {
      const NamedUnknown name =
          station == kNone ? NamedUnknown{kept.parameters[parameter]} : NamedUnknown{kept.stations[station], axis};
      rows_[name.in(whole)] = in_order.emplace_back(size_of(in_order));
    }
    lower_ = kept.cofactors.permuted(in_order);
  }

  /// Or has no error at all.
  [[nodiscard]] bool has(const Adjustment& adjustment, Index station) const {
    const auto first = rows_.lower_bound({station, 0});
    return adjustment.errors(station).estimated == 0 || (first != rows_.end() && first->first.station == station);
  }

  [[nodiscard]] SquareMatrix of(const Adjustment& adjustment, Functions functions) const {
    std::vector<LinearFunction> terms;
    for (const auto& function : functions) {
      LinearFunction& own = terms.emplace_back();
      for (const auto& [unknown, value] : function) add_terms(adjustment, unknown, value, own);
    }
    SquareMatrix result(size_of(terms));
    for (Index row = 0; row < result.size(); ++row) {
      for (Index column = 0; column <= row; ++column) {
        for (const auto& [first, left] : terms[row]) {
          for (const auto& [second, right] : terms[column])
            result(row, column) += left * right * lower_(std::max(first, second), std::min(first, second));
        }
        result(column, row) = result(row, column);
      }
    }
    return result;
  }

  [[nodiscard]] RelativeError between(const Adjustment& adjustment, Index from, Index to) const {
    const auto settled = [&](Index station) {
      return adjustment.errors(station).observed | adjustment.network().stations[station].fixed;
    };
    const auto both_have = [&](Axes axes) { return (settled(from) & settled(to) & axes) == axes; };
    const Geodesic line = models::line_between(adjustment.estimate(), from, to);
    std::array<std::vector<Adjustment::Coefficient>, 3> functions;
    for (const auto& [station, ahead, sign] : {std::tuple(from, line.start, -1.0), std::tuple(to, line.end, 1.0)}) {
      const std::array<Vector3, 3> gradients{
          {{ahead[kNorth], ahead[kEast], 0}, {-ahead[kEast], ahead[kNorth], 0}, {0, 0, 1}}};
      for (int cell = 0; cell < 9; ++cell) {
        if (has_axis(adjustment.errors(station).estimated, cell % 3) && gradients[cell / 3][cell % 3] != 0)
          functions[cell / 3].push_back({{station, cell % 3}, sign * gradients[cell / 3][cell % 3]});
      }
    }
    const SquareMatrix cofactors = of(adjustment, functions);
    const auto error = [&](Index function, Axes needed) {
      const bool applies = both_have(needed) && !functions[function].empty();
      return applies ? std::sqrt(std::max(cofactors(function, function), 0.0)) : NAN;
    };
    return {both_have(kHorizontal) ? line.length : NAN, error(0, kHorizontal), error(1, kHorizontal),
            error(2, kVertical)};
  }

 private:
  void add_terms(const Adjustment& adjustment, const Unknown& unknown, double value, LinearFunction& terms) const {
    const Network& network = adjustment.network();
    const auto& [station, axis, parameter] = unknown;
    if (station != kNone && network.stations[station].geocentric_axes) {
      Vector3 local{};
      local[axis] = value;
      for (int own = 0; const double share : adjustment.estimate().frame(station).to_geocentric(local)) {
        if (const auto found = rows_.find({station, own++}); found != rows_.end())
          terms.push_back({found->second, share});
      }
    } else if (const auto found = rows_.find(unknown); found != rows_.end()) {
      terms.push_back({found->second, value});
    } else if (!(station == kNone ? network.parameters[parameter].fixed
                                  : has_axis(network.stations[station].fixed, axis))) {
      throw InputError(network.describe(unknown) + " was not determined, so it has no error");
    }
  }

  std::map<Unknown, Index> rows_;
  SquareMatrix lower_;
};

/// The name, for as long as the program runs.
std::string_view lasting(const std::string& name) {
  static std::mutex mutex;
  static std::set<std::string> names;
  const std::scoped_lock lock(mutex);
  return *names.insert(name).first;
}

/// The network, once there is room for all that the gathering and the writers keep of its stations.
std::unique_ptr<Inputs> inputs_with_room(Network whole, const AdjustOptions& options) {
  constexpr Count kWriters = Count{24} << 20;
  auto inputs = std::make_unique<Inputs>(std::move(whole), options);
  const Job job = inputs->job();
  const Network& network = job.network;
  const Count of_stations = Count{job.station_count()} * (network.ellipsoid ? 170 : 120) + kWriters;
  const Count in_memory = of_stations + Count{job.observation_count()} * (sizeof(ObservationQuality) + 2);
  if (!network.observations.is_on_disk() && place_for_triangles(in_memory / 2, options.factor) == nullptr) {
    job.make_room(in_memory, "gather the results");
  } else {
    network.observations.move_to(options.factor.scratch);
    job.make_room(of_stations + Count{2} * job.observation_count() +
                      thread_count() * Scatter<ObservationQuality>::workspace_bytes(job.observation_count()),
                  "gather the results");
  }
  network.station_names.restore();
  return inputs;
}

/// An ignored observation has a residual also if only other blocks observe one of its junctions.
void complete_ignored(const Adjustment& adjustment, std::span<const Axes> settled, BlockResults& results) {
  const Network& block = adjustment.network();
  if (std::ranges::count(results.status, ObservationStatus::ignored) == 0) return;
  const Census census(adjustment.job(), adjustment.analysis.selection);
  block.observations.for_each(0, adjustment.observation_count(), [&](Index index, const Observation& own) {
    bool computable = own.ignored && (own.series == kNone || census.series[own.series].size > 0);
    block.for_stations(own, [&](Index end) { computable = computable && (axes_of(block, own) & ~settled[end]) == 0; });
    if (computable) results.observations[index].residual = -adjustment.job().row(adjustment.estimate(), own).misclosure;
  });
}

void add_variance_components(const Cycle& cycle, std::span<const Findings> findings, Adjustment& adjustment) {
  const Network& network = adjustment.network();
  const std::vector<ObservationClass> classes = estimated_classes(cycle, findings);
  for (Index own = 0; own < kFirstGroupClass + size_of(network.groups); ++own) {
    const auto sums = std::ranges::find(classes, class_key(network, own), &ObservationClass::name);
    if (sums == classes.end()) continue;
    VarianceComponent& component = adjustment.variance_components.emplace_back(VarianceComponent{*sums});
    if (cycle.sigma_factors.contains(sums->name)) component.factor = cycle.sigma_factors.at(sums->name);
    if (own >= kFirstGroupClass) component.observations.name = network.groups[own - kFirstGroupClass];
    if (is_estimable(cycle, *sums)) {
      component.error = component.factor / std::sqrt(2 * sums->redundancy);  // as if the class stood alone
    } else {
      adjustment.recorder().warn(
          fmt::format("the variance of {} cannot be estimated: it has too little redundancy, or no errors",
                      component.observations.name));
    }
  }
}

}  // namespace

BlockResults BlockResults::of(const Adjustment& adjustment, const JunctionValues& junctions) {
  const Network& block = adjustment.network();
  const Analysis& analysis = adjustment.analysis;
  const Count outer = std::ssize(junctions.unknowns);
  BlockResults results{.identity = identity_of(block),
                       .names = block.station_names,
                       .status = analysis.selection.status,
                       .ambiguities = adjustment.ambiguities,
                       .types = analysis.quality.types,
                       .accuracy = analysis.quality.accuracy,
                       .inner_unknowns = adjustment.summary.unknowns - outer,
                       .outer_unknowns = outer,
                       .factor_nonzeros = adjustment.summary.factor_nonzeros,
                       .factor_flops = adjustment.summary.factor_flops,
                       .tiers = junctions.tiers};
  std::vector<Axes> settled;
  for (Index station = 0; station < adjustment.station_count(); ++station) {
    const StationFate fate = analysis.selection.fate[station];
    const StationErrors errors = adjustment.errors(station);
    results.stations.push_back({adjustment.position(station), adjustment.estimate().known[station], errors,
                                fate.cancelled, fate.unplaced, errors.estimated != 0});
    settled.push_back(errors.observed | block.stations[station].fixed);
  }
  for (Index own = 0; own < size_of(junctions.stations); ++own) {
    const Index number = block.station_names.find(junctions.stations[own]);
    StationResult& station = results.stations[number];
    const Junction& junction = junctions.junctions[own];
    settled[number] |= junction.estimated;
    station.errors.cofactors = junction.cofactors;
    station.errors.local = junction.local_errors;
    station.is_inner = false;
    station.join = junction.estimated != 0 ? junction.join : kNone;
  }
  for (Index index = 0; index < size_of(block.parameters); ++index) {
    results.parameters.push_back({std::string(block.parameter_names[index]), adjustment.estimate().parameters[index],
                                  adjustment.parameter_error(index)});
  }
  analysis.quality.observations.for_each(0, adjustment.observation_count(), [&](Index /*index*/, const auto& own) {
    results.observations.push_back(own);
  });
  complete_ignored(adjustment, settled, results);
  for (std::size_t pair = 0; pair < block.pairs.size(); ++pair) {
    const auto [from, to] = block.pairs[pair];
    results.pairs[{std::string(block.station_names[from]), std::string(block.station_names[to])}] =
        adjustment.pairs[pair];
  }
  for (const auto& [name, value] : adjustment.control_relations) results.control_relations.emplace(name, value);
  return results;
}

Gathering::Gathering(Network whole, const AdjustOptions& options, const BlockTree& tree, const Cycle& cycle)
    : inputs_(inputs_with_room(std::move(whole), options)),
      job_(inputs_->job()),
      cycle_(cycle),
      selection_(job_, Roles::as_given),
      estimate_(job_.network),
      observations_(job_.observation_count(),
                    job_.network.observations.is_on_disk() ? &job_.options.factor.scratch : nullptr),
      entered_(job_.observation_count()),
      cofactors_(job_.station_count()),
      local_errors_(job_.station_count()),
      axes_(job_.station_count()) {
  quality_.parameter_errors.resize(job_.network.parameters.size(), NAN);
  for (const BlockTree::Block& block : tree.blocks) view_.blocks.push_back({block.parent, block.level});
  view_.block_of_station.resize(job_.station_count(), kNone);
}

void Gathering::add(Index block, const BlockResults& results, std::span<const Index> numbers) {
  add_stations(block, results);
  add_observations(block, results, numbers);
  for (const auto& [name, value, error] : results.parameters) {
    const Index index = job_.network.parameter_names.find(name);
    if (index == kNone || std::isnan(error)) continue;
    estimate_.parameters[index] = value;
    quality_.parameter_errors[index] = error;
  }
  pairs_.insert(results.pairs.begin(), results.pairs.end());
  quality_.types.resize(std::max(quality_.types.size(), results.types.size()));
  for (std::size_t type = 0; type < results.types.size(); ++type) {
    ObservationClass& sum = quality_.types[type];
    const ObservationClass& own = results.types[type];
    sum = {own.name, sum.count + own.count, sum.vpv + own.vpv, sum.redundancy + own.redundancy};
  }
  for (const auto& [name, value] : results.control_relations) {
    if (!(value <= control_relations_[name])) control_relations_[name] = value;
  }
  quality_.accuracy.redundancy += results.accuracy.redundancy;
  quality_.accuracy.excursion = std::max(quality_.accuracy.excursion, results.accuracy.excursion);
  summary_.factor_nonzeros += results.factor_nonzeros;
  summary_.factor_flops += results.factor_flops;
  std::vector<JunctionValues::Tier> tiers = results.tiers;
  tiers.push_back({block, results.inner_unknowns, results.outer_unknowns});
  for (const auto& [join, inner, outer] : tiers) {
    view_.blocks.at(join).inner_unknowns = inner;
    view_.blocks.at(join).outer_unknowns = outer;
  }
}

void Gathering::add_stations(Index block, const BlockResults& results) {
  std::vector<Index> numbers;
  for (const BlockResults::StationResult& own : results.stations) {
    const std::string_view name = results.names[size_of(numbers)];
    const Index station = numbers.emplace_back(job_.network.station_names.find(name));
    if (station == kNone) throw InputError(fmt::format("block {} has a station {} that is new", block + 1, name));
    const Index owner = own.is_inner ? block : own.join;
    Index& earlier = view_.block_of_station[station];
    if (owner != kNone && earlier != kNone && owner != earlier) {
      throw InputError(fmt::format(
          "station {} is in block {} and in another, and inner in one; mark it as outer in both", name, block + 1));
    }
    if (own.errors.estimated != 0 || earlier == kNone) estimate_.place(station, own.position);
    if (owner != kNone) {
      earlier = owner;
      cofactors_[station] = own.errors.cofactors;
      local_errors_[station] = own.errors.local;
    }
    estimate_.known[station] |= own.known;
    axes_[station].observed |= own.errors.observed;
    axes_[station].estimated |= own.errors.estimated;
    StationFate& fate = selection_.fate[station];
    const bool is_placed = (axes_[station].estimated & kHorizontal) != 0;  // an edit may have tied it in
    fate = {.cancelled = own.cancelled || (fate.cancelled && !is_placed),
            .unplaced = own.unplaced || (fate.unplaced && !is_placed)};
  }
  for (const Index own : results.ambiguities.stations) ambiguities_.stations.push_back(numbers.at(own));
}

void Gathering::add_observations(Index block, const BlockResults& results, std::span<const Index> numbers) {
  if (numbers.size() != results.observations.size() || numbers.size() != results.status.size())
    throw InputError(fmt::format("the results of block {} are not those of its observations", block + 1));
  for (std::size_t own = 0; own < numbers.size(); ++own) {
    ObservationStatus& status = selection_.status[numbers[own]];
    ObservationQuality quality = results.observations[own];
    if (results.status[own] == ObservationStatus::ignored && status != ObservationStatus::ignored) {
      status = ObservationStatus::cancelled;  // by the split
      quality.residual = NAN;
    } else {
      status = results.status[own];
    }
    observations_.put(thread_index(), numbers[own], quality);
    entered_[numbers[own]] = true;
  }
  for (const BlockRejection& own : cycle_.rejections) {
    if (own.block == block && own.observation < size_of(numbers) &&
        results.status[own.observation] == ObservationStatus::rejected) {
      selection_.rejections.push_back({numbers[own.observation], Rejection::Reason::outlier, own.statistic});
    }
  }
  for (Ambiguities::Choice choice : results.ambiguities.choices) {
    choice.rejected = numbers[choice.rejected];
    for (Index& rival : choice.rivals) ambiguities_.rivals.push_back(rival = numbers[rival]);
    ambiguities_.choices.push_back(std::move(choice));
  }
}

void Gathering::sum_up_blocks(std::span<const Findings> findings, Adjustment& adjustment) {
  const Count defect = std::ssize(cycle_.freedom.holds);
  for (const Index block : view_.block_of_station) {
    if (block != kNone) ++view_.blocks.at(block).stations;
  }
  for (std::size_t block = 0; block < findings.size(); ++block) {
    view_.blocks[block].observations = view_.blocks[block].redundancy = findings[block].observations;
    view_.blocks[block].reduced_squares = findings[block].vpv;
  }
  for (BlockView::Block& block : view_.blocks) {
    block.redundancy -= block.inner_unknowns;
    if (block.parent == kNone) {
      block.inner_unknowns += defect;
      block.outer_unknowns = 0;
    } else {
      view_.blocks[block.parent].observations += block.observations;
      view_.blocks[block.parent].redundancy += block.redundancy;
      view_.blocks[block.parent].reduced_squares += block.reduced_squares;
    }
    summary_.unknowns += block.inner_unknowns;
  }
  summary_.observations = view_.blocks.back().observations;
  summary_.defect = defect;
  summary_.iterations = cycle_.number;
  summary_.converged = cycle_.converged;
  summary_.ordering = Ordering::geometric;
  summary_.forecast.solver = Solver::multifrontal;
  adjustment.summary = summary_;
  adjustment.set_fit(view_.blocks.back().reduced_squares, findings.front().redundancy);
  adjustment.blocks = std::move(view_);
}

Adjustment Gathering::finish(std::span<const Findings> findings, JunctionValues kept) && {
  const Network& network = job_.network;
  for (Index index = 0; index < job_.observation_count(); ++index) {
    if (!entered_[index]) observations_.put(thread_index(), index, {NAN, NAN, NAN, NAN, NAN, NAN, 1});
  }
  quality_.observations = std::move(observations_).finish();
  quality_.cofactors = Spool(std::move(cofactors_));
  // The conditions of the datum came as a contribution, which took twice the defect off the sum.
  quality_.accuracy.redundancy += 2.0 * size_of(cycle_.freedom.holds);
  std::ranges::sort(selection_.rejections, {}, &Rejection::observation);
  std::ranges::sort(ambiguities_.choices, {}, &Ambiguities::Choice::rejected);
  sort_distinct(ambiguities_.rivals);
  sort_distinct(ambiguities_.stations);
  summary_.stations = std::ranges::count_if(axes_, &Adjustment::StationAxes::observed);

  Solution solution(std::move(estimate_));
  solution.rank = {.undetermined = LargeVector<Axes>(job_.station_count()),
                   .undetermined_parameters = std::vector<bool>(network.parameters.size())};
  const Count redundancy = findings.front().redundancy;
  Adjustment adjustment(std::move(inputs_),
                        Analysis({std::move(selection_), std::move(solution)}, std::move(quality_), redundancy),
                        std::move(axes_));
  const Quality& quality = adjustment.analysis.quality;
  adjustment.local_errors = std::move(local_errors_);
  adjustment.ambiguities = std::move(ambiguities_);
  std::ranges::copy_if(quality.types, std::back_inserter(adjustment.classes), &ObservationClass::count);
  add_variance_components(cycle_, findings, adjustment);
  sum_up_blocks(findings, adjustment);
  if (cycle_.converged) {
    control_relations_["redundancy numbers sum to the redundancy"] =
        std::abs(quality.accuracy.redundancy - static_cast<double>(redundancy)) /
        std::sqrt(static_cast<double>(summary_.unknowns + 1));
    for (const auto& [name, value] : control_relations_) adjustment.control_relations.push_back({lasting(name), value});
  } else {
    adjustment.faults.push_back(fmt::format("no convergence in {}: junctions may still be off by {:.3g} m",
                                            counted(cycle_.in_a_row, "cycle"), cycle_.last_error));
  }

  const auto cofactors = std::make_shared<const KeptCofactors>(network, kept);
  kept = {};
  adjustment.gathered_cofactors = [cofactors](const Adjustment& own, Functions functions) {
    return cofactors->of(own, functions);
  };
  for (const auto& [from, to] : network.pairs) {
    const bool is_kept = cofactors->has(adjustment, from) && cofactors->has(adjustment, to);
    adjustment.pairs.push_back(
        is_kept ? cofactors->between(adjustment, from, to)
                : pairs_[{std::string(network.station_names[from]), std::string(network.station_names[to])}]);
  }
  adjustment.diagnose();
  return adjustment;
}

}  // namespace struve
