#include "solver/quality/quality.hpp"

#include <bit>
#include <numeric>

#include "solver/quality/observation_tests.hpp"
#include "solver/quality/station_errors.hpp"

namespace struve {
namespace {

class Assessment {
 public:
  Assessment(const Job& job, const Selection& selection, Solution& solution)
      : job_(job),
        solution_(solution),
        layout_(*solution.layout),
        at_(solution.at(job, selection)),
        observations_(job.observation_count(), layout_.spooling(job)),
        cofactors_(job.station_count(), layout_.spooling(job)),
        testers_(at_, solution, &observations_),
        station_at_(layout_.plan.node_count(), kNone),
        squares_(layout_.plan.fronts.size()) {
    parallel_for(job.station_count(), [&](Index station) {
      if (const Index at = layout_.unknowns.stations[station].at; at != kNone) station_at_[at] = station;
    });
    for (Index parameter = 0; parameter < size_of(layout_.unknowns.parameters); ++parameter) {
      const Index at = layout_.unknowns.parameters[parameter];
      if (at != kNone && !solution.rank.undetermined_parameters[parameter]) parameter_at_[at] = parameter;
    }
    result_.parameter_errors.resize(job.network.parameters.size(), NAN);
    if (!job.network.contributions.empty()) loads_.resize(layout_.size());
    result_.vpv = contributed_squares(at_, loads_);
  }

  Quality run() && {
    {
      const PhaseTimer timer(job_.recorder, Phase::inverse);

      solution_.datum.prepare_cofactors(*solution_.factor);
      solution_.factor->invert(solution_.outer_cofactors, [&](const InverseFront& inverse) { visit(inverse); });
    }
    double seconds = 0;
    seconds_.for_each([&](double own) { seconds += own / thread_count(); });
    job_.recorder.move(Phase::inverse, Phase::statistics, seconds);
    const PhaseTimer timer(job_.recorder, Phase::statistics);
    if (layout_.census.observations < job_.observation_count()) enter_absent();
    sum_up();
    result_.observations = std::move(observations_).finish();
    result_.cofactors = std::move(cofactors_).finish();
    return std::move(result_);
  }

 private:
  void visit(const InverseFront& inverse) {
    const Stopwatch stopwatch;
    QualitySums& sums = sums_of(inverse.segment);
    squares_[inverse.view.index] = testers_.local().test(inverse, sums);
    read_errors(inverse);
    add_probe_loads(inverse, sums);
    if (!loads_.empty()) add_contributions(inverse, sums);
    seconds_.local() += stopwatch.seconds();
  }

  QualitySums& sums_of(Index segment) {
    auto& [last, sums] = current_.local();
    if (sums == nullptr || last != segment) {
      const std::scoped_lock lock(mutex_);
      last = segment;
      sums = &sums_[segment];
      sums->classes.resize(kFirstGroupClass + job_.network.groups.size());
    }
    return *sums;
  }

  void read_errors(const InverseFront& inverse) {
    const EliminationPlan& plan = layout_.plan;
    const auto [first, end] = plan.own_nodes(inverse.view.index);
    const int thread = thread_index();
    const auto cofactor = [&](Index at, Index row, Index column) {
      const double held = inverse(inverse.map.row(at) + row, inverse.map.row(at) + column);
      return solution_.datum.is_free()
                 ? held - solution_.datum.correction(plan.first_unknown[at] + row, plan.first_unknown[at] + column)
                 : held;
    };
    for (Index at = first; at < end; ++at) {
      const Index station = station_at_[at];
      if (station == kNone) continue;
      const Unknowns::StationSlot& slot = layout_.unknowns.stations[station];
      SymmetricBlock block{};
      for (int row = 0; row < 3; ++row) {
        for (int column = 0; column <= row && has_axis(slot.free, row); ++column) {
          if (has_axis(slot.free, column))
            block[packed(row, column)] = cofactor(at, slot.within(row), slot.within(column));
        }
      }
      if (slot.geocentric) block = along_local_axes(solution_.estimate.frame(station), block);
      for (int axis = 0; axis < 3; ++axis) block[packed(axis, axis)] = std::max(block[packed(axis, axis)], 0.0);
      cofactors_.put(thread, station, block);
    }
    for (auto own = parameter_at_.lower_bound(first); own != parameter_at_.end() && own->first < end; ++own) {
      result_.parameter_errors[own->second] = std::sqrt(std::max(cofactor(own->first, 0, 0), 0.0));
    }
  }

  void add_probe_loads(const InverseFront& inverse, QualitySums& sums) const {
    const Front& front = inverse.view.front;
    std::array<Index, kProbes> unlike{};
    for (Index pivot = 0; pivot < front.pivots; ++pivot) {
      const std::uint8_t signs = probe_signs(front.first_pivot + pivot);
      for (int probe = 0; probe < kProbes; ++probe) unlike[probe] += (signs ^ std::rotr(signs, 1)) >> probe & 1;
    }
    for (int probe = 0; probe < kProbes; ++probe) sums.crossed[probe] -= front.pivots - 2 * unlike[probe];
    const std::vector<Term>& springs = solution_.springs;
    for (auto spring = std::ranges::lower_bound(springs, front.first_pivot, {}, &Term::unknown);
         spring != springs.end() && spring->unknown < front.first_pivot + front.pivots; ++spring) {
      const double* probes = inverse.probes_at(spring->unknown - front.first_pivot);
      sums.add_crossed(spring->coefficient, probes, probes);
    }
  }

  /// A contribution C takes the trace of C Q off its own redundancy.
  void add_contributions(const InverseFront& inverse, QualitySums& sums) const {
    for (const auto& [row, column, value] : layout_.contributed[inverse.view.index]) {
      sums.add_crossed(value, inverse.probes_at(row), inverse.probes_at(column));
      if (row != column) sums.add_crossed(value, inverse.probes_at(column), inverse.probes_at(row));
      sums.accuracy.redundancy -= (row == column ? 1 : 2) * value * inverse(row, column);
    }
    const Front& front = inverse.view.front;
    const LargeVector<double>& step = solution_.convergence.last.shifts;
    for (Index pivot = 0; pivot < front.pivots; ++pivot) {
      sums.add_pull(loads_[front.first_pivot + pivot], inverse.probes_at(pivot));
      if (!step.empty())
        sums.accuracy.residual_step -= loads_[front.first_pivot + pivot] * step[front.first_pivot + pivot];
    }
  }

  /// An ignored observation still has a residual, if the adjustment gave values to all that it needs.
  void enter_absent() {
    const Network& network = job_.network;
    survey_observations<char>(network, [&](char /*unused*/, Index index, const Observation& own) {
      if (at_.selection.takes_part(index)) return;
      bool computable = own.ignored && (own.series == kNone || layout_.unknowns.series[own.series].at != kNone);
      network.for_stations(own, [&](Index station) {
        computable = computable && (axes_of(network, own) & ~solution_.settled_axes(job_, station)) == 0;
      });
      const double residual = computable ? -job_.row(solution_.estimate, own).misclosure : NAN;
      observations_.put(
          thread_index(), index,
          {residual, NAN, NAN, NAN, NAN, NAN, static_cast<float>(at_.selection.sigma_factor(class_of(network, own)))});
    });
  }

  void sum_up() {
    for (const Model& model : kModels) result_.types.push_back({std::string(model.name)});
    result_.types[static_cast<std::size_t>(Kind::dx)].name = "vector";
    result_.types[static_cast<std::size_t>(Kind::x)].name = "position";
    result_.classes = result_.types;
    result_.classes.insert(result_.classes.end(), {{"vector-horizontal"}, {"vector-vertical"}});
    for (const std::string& group : job_.network.groups) result_.classes.push_back({group});
    const auto add_shares = [](std::span<ObservationClass> totals, std::span<const QualitySums::Share> shares) {
      for (std::size_t own = 0; own < shares.size(); ++own) {
        totals[own].count += shares[own].count;
        totals[own].vpv += shares[own].vpv;
        totals[own].redundancy += shares[own].redundancy;
      }
    };

    Accuracy& accuracy = result_.accuracy;
    QualitySums::Probes crossed{};
    QualitySums::Probes pulls{};
    for (const auto& [segment, sums] : sums_) {
      std::ranges::transform(crossed, sums.crossed, crossed.begin(), std::plus());
      std::ranges::transform(pulls, sums.pulls, pulls.begin(), std::plus());
      accuracy.redundancy += sums.accuracy.redundancy;
      accuracy.excursion = std::max(accuracy.excursion, sums.accuracy.excursion);
      accuracy.residual_step += sums.accuracy.residual_step;
      accuracy.residual_misclosure += sums.accuracy.residual_misclosure;
      add_shares(result_.types, sums.types);
      add_shares(result_.classes, sums.classes);
      result_.predictions.insert(result_.predictions.end(), sums.predictions.begin(), sums.predictions.end());
    }
    const auto root_mean_square = [](const QualitySums::Probes& values) {
      return std::sqrt(std::inner_product(values.begin(), values.end(), values.begin(), 0.0) / kProbes);
    };
    accuracy.factor_error = root_mean_square(crossed);
    accuracy.step_left = root_mean_square(pulls);
    for (const Contribution& contribution : job_.network.contributions)
      accuracy.redundancy += static_cast<double>(contribution.redundancy);
    std::ranges::sort(result_.predictions, {}, &Prediction::observation);
    result_.vpv = std::max(std::accumulate(squares_.begin(), squares_.end(), result_.vpv), 0.0);
  }

  const Job& job_;
  Solution& solution_;
  const Layout& layout_;
  Linearization at_;
  Scatter<ObservationQuality> observations_;
  Scatter<SymmetricBlock> cofactors_;
  PerThread<ObservationTester> testers_;
  PerThread<std::pair<Index, QualitySums*>> current_;
  PerThread<double> seconds_;
  LargeVector<Index> station_at_;
  std::map<Index, Index> parameter_at_;
  LargeVector<double> squares_;  // of each front, so that their sum does not depend on the threads
  LargeVector<double> loads_;    // of the contributions
  std::mutex mutex_;
  std::map<Index, QualitySums> sums_;
  Quality result_;
};

}  // namespace

Quality assess(const Job& job, const Selection& selection, Solution& solution) {
  return Assessment(job, selection, solution).run();
}

}  // namespace struve
