#include "solver/classic/cycle.hpp"

#include <fmt/format.h>

#include "struve/errors.hpp"

namespace struve {
namespace {

/// Borders the block's equations with the conditions of the datum: see solve_datum.
void add_conditions(Network& block, const BlockState& before) {
  Contribution border;
  std::map<Unknown, Index> rows;
  const auto row_of = [&](const Unknown& unknown) {
    const auto [entry, is_new] = rows.try_emplace(unknown, size_of(border.unknowns));
    if (is_new) border.unknowns.push_back(unknown);
    return entry->second;
  };
  for (const auto& [listed, axis, motion, value] : before.conditions) {
    const Index station = block.station_names.find(before.stations[listed]);
    if (station == kNone) continue;
    const Index multiplier = block.parameter_names.insert(multiplier_name(motion));
    if (multiplier == size_of(block.parameters)) block.parameters.push_back({.outer = kAlwaysOuter, .declared = true});
    const auto [earlier, later] = std::minmax({row_of({.parameter = multiplier}), row_of({station, axis})});
    border.entries.push_back({later, earlier, value});
  }
  border.right_side.resize(border.unknowns.size());
  if (!border.entries.empty()) block.contributions.push_back(std::move(border));
}

std::unique_ptr<Inputs> inputs_in_cycle(Network block, const Cycle& cycle, const BlockState& before,
                                        AdjustOptions options) {
  for (const std::vector<NamedUnknown>* list : {&cycle.freedom.holds, &cycle.kept}) {
    for (const NamedUnknown& name : *list) {
      const Unknown own = name.in(block);
      if (own.station != kNone) block.stations[own.station].outer = kAlwaysOuter;
      if (own.parameter != kNone) block.parameters[own.parameter].outer = kAlwaysOuter;
    }
  }
  if (!cycle.freedom.holds.empty()) add_conditions(block, before);
  options.free = options.reject_outliers = options.variance_components = false;  // those concern the whole
  options.iteration_limit = AdjustOptions().iteration_limit;
  return std::make_unique<Inputs>(std::move(block), std::move(options));
}

/// For each station its mark in the state, or null if it is new or has other given coordinates now.
std::vector<const BlockState::Mark*> marks_of(const Network& block, const BlockState& state) {
  std::vector<const BlockState::Mark*> marks(block.stations.size());
  for (Index station = 0; station < size_of(marks); ++station) {
    const Index listed = state.stations.find(block.station_names[station]);
    if (listed != kNone && state.marks[listed].given == block.stations[station].given)
      marks[station] = &state.marks[listed];
  }
  return marks;
}

Estimate estimate_of(const Network& block, const BlockState& state) {
  Estimate estimate(block);
  for (Index station = 0; const BlockState::Mark* mark : marks_of(block, state)) {
    if (mark != nullptr) {
      const Station& own = block.stations[station];
      Vector3 position = mark->position;
      for (int axis = 0; axis < 3; ++axis) {  // an edit may have fixed it
        if (own.geocentric_axes ? own.fixed == kAllAxes : has_axis(own.fixed, axis)) position[axis] = own.given[axis];
      }
      estimate.place(station, position);
      estimate.known[station] |= mark->known;
    }
    ++station;
  }
  for (const auto& [name, value] : state.parameters) {
    const Index index = block.parameter_names.find(name);
    if (index != kNone && !block.parameters[index].fixed) estimate.parameters[index] = value;
  }
  return estimate;
}

Start start_in_cycle(const Job& job, Roles roles, Estimate estimate, Index number, const Cycle& cycle) {
  Start start = prepare_start(job, roles, std::move(estimate));
  for (const BlockRejection& own : cycle.rejections) {
    if (own.is_active && own.block == number && own.observation < job.observation_count() &&
        start.selection.uses(own.observation) && job.network.observations[own.observation].value == own.value) {
      start.selection.reject({own.observation, Rejection::Reason::outlier, own.statistic});
    }
  }
  for (Index own = 0; !cycle.sigma_factors.empty() && own < kFirstGroupClass + size_of(job.network.groups); ++own) {
    const auto found = cycle.sigma_factors.find(class_key(job.network, own));
    start.selection.sigma_factors.push_back(found == cycle.sigma_factors.end() ? 1 : found->second);
  }
  return start;
}

/// Whether some line is so far from its observation that one linear step would not be followed by a last cycle.
bool is_rough(const Job& job, const Start& start) {
  constexpr double kRoughShare = 3e-3;  // radians, or of the length; its square is below kSettledTurn
  const auto look_at = [&](char& rough, Index index, const Observation& own) {
    const Model& model = model_of(own.kind);
    if (rough != 0 || model.linear || !start.selection.uses(index)) return;
    const double limit = kRoughShare * (model.dimension == Dimension::angle ? 1 : std::abs(own.value));
    rough = std::abs(job.row(start.estimate, own).misclosure) > limit ? 1 : 0;
  };
  return std::ranges::count(survey_observations<char>(job.network, look_at), 1) > 0;
}

BlockState state_of(const Estimate& estimate) {
  const Network& block = estimate.network();
  block.station_names.restore();
  BlockState state{.identity = identity_of(block), .stations = block.station_names};
  for (Index station = 0; station < size_of(block.stations); ++station)
    state.marks.push_back({block.stations[station].given, estimate.position(station), estimate.known[station]});
  for (Index index = 0; index < size_of(block.parameters); ++index)
    state.parameters.emplace(block.parameter_names[index], estimate.parameters[index]);
  return state;
}

/// Carries each motion from the junctions to the inner stations. A junction's blocks have equal shares in it.
std::vector<BlockState::Condition> conditions_of(const Job& job, const AttachedBlock& attached,
                                                 const JunctionValues& junctions, bool free) {
  const Layout& layout = *attached.solved.solution.layout;
  std::vector<double> shares(job.station_count(), 1);
  for (Index own = 0; own < size_of(junctions.stations); ++own)
    shares[job.network.station_names.find(junctions.stations[own])] /= junctions.junctions[own].sharers;
  std::vector<BlockState::Condition> conditions;
  for (Index motion = 0; motion < size_of(junctions.motions); ++motion) {
    const std::vector<double>& outer = junctions.motions[motion];
    if (std::ranges::all_of(outer, [](double value) { return value == 0; })) continue;  // of another island
    LargeVector<double> moves(layout.size());
    for (Index own = 0; own < size_of(outer); ++own)
      moves[layout.plan.inner_count() + attached.numbers[own]] = outer[own];
    attached.solved.solution.factor->backward(moves);
    for (Index station = 0; station < job.station_count(); ++station) {
      const Vector3 shift = layout.unknowns.shift_of(station, moves);
      for (int axis = 0; axis < 3; ++axis) {
        if (shift[axis] != 0 && (free || has_axis(job.network.stations[station].datum, axis)))
          conditions.push_back({station, axis, motion, shares[station] * shift[axis]});
      }
    }
  }
  return conditions;
}

double largest_turn(const Job& job, const Solved& solved, const BlockState& before) {
  constexpr double kShortest = 0.01;  // metres
  const Estimate& estimate = solved.solution.estimate;
  const std::vector<const BlockState::Mark*> marks = marks_of(job.network, before);
  std::vector<Vector3> places(marks.size());
  std::vector<Vector3> shifts(marks.size());
  for (Index station = 0; station < job.station_count(); ++station) {
    if (marks[station] == nullptr) continue;
    const Vector3& was = marks[station]->position;
    places[station] = estimate.cartesian(station);
    shifts[station] = places[station] - (job.network.ellipsoid ? job.network.ellipsoid->geocentric(was) : was);
  }
  double turn = 0;
  for (const double own :
       survey_observations<double>(job.network, [&](double&most, Index index, const Observation&line) {
         if (model_of(line.kind).linear || !solved.selection.uses(index)) return;
         job.network.for_stations(line, [&](Index end) {
           if (end == line.from || marks[end] == nullptr || marks[line.from] == nullptr) return;
           most = std::max(most,
                           norm(shifts[end] - shifts[line.from]) / (norm(places[end] - places[line.from]) + kShortest));
         });
       })) {
    turn = std::max(turn, own);
  }
  return turn;
}

void note_doubts(const Job& job, const Quality& quality, Findings& findings) {
  const Network& block = job.network;
  findings.median_scale = std::fmax(median_scale(quality), 0);
  findings.predictions = quality.predictions;
  // A small network's limit can be lower than what counts as significant.
  const double least = job.observation_count() < 1000 ? 2 : Reliability::kSignificant;
  quality.observations.for_each(0, job.observation_count(), [&](Index index, const ObservationQuality& own) {
    if (!(std::abs(own.standardized) > least)) return;
    const Observation observation = block.observations[index];
    std::vector<std::string> places;
    block.for_stations(observation, [&](Index station) { places.emplace_back(block.station_names[station]); });
    if (places.empty())
      block.for_parameters(observation,
                           [&](Index parameter) { places.emplace_back(block.parameter_names[parameter]); });
    findings.doubts.push_back({index, observation.value, own.standardized, std::move(places)});
  });
}

/// A block's factor that solves for loads within the block as that of the whole network would.
class FactorInNetwork final : public Factor {
 public:
  explicit FactorInNetwork(Solution& solution)
      : own_(std::move(solution.factor)), size_(solution.layout->size()), outer_(solution.outer_cofactors) {}

  Reduction factorize(NormalSource& source, std::span<double> diagonal) override {
    return own_->factorize(source, diagonal);
  }
  void forward(std::span<double> vectors) override { own_->forward(vectors); }
  void backward(std::span<double> vectors) override {
    for (Count end = size_; size_ > 0 && end <= std::ssize(vectors); end += size_) {
      const std::span<double> loads = vectors.subspan(end - outer_.size(), outer_.size());
      std::vector<double> shifts(loads.size());
      for (Index row = 0; row < outer_.size(); ++row) {
        for (Index column = 0; column < row; ++column) shifts[column] += outer_(row, column) * loads[row];
        for (Index column = 0; column <= row; ++column) shifts[row] += outer_(row, column) * loads[column];
      }
      std::ranges::copy(shifts, loads.begin());
    }
    own_->backward(vectors);
  }
  void invert(const SquareMatrix& outer, const InverseVisitor& visit) override { own_->invert(outer, visit); }
  std::vector<SquareMatrix> cofactors(std::span<const FunctionGroup> groups, const SquareMatrix& outer) override {
    return own_->cofactors(groups, outer);
  }

 private:
  std::unique_ptr<Factor> own_;
  Count size_;
  const SquareMatrix& outer_;
};

}  // namespace

std::string class_key(const Network& network, Index own_class) {
  if (own_class >= kFirstGroupClass) return "group " + network.groups[own_class - kFirstGroupClass];
  if (own_class >= kHorizontalClass) return own_class == kHorizontalClass ? "vector-horizontal" : "vector-vertical";
  const auto kind = static_cast<Kind>(own_class);
  return std::string(kind == Kind::dx ? "vector" : kind == Kind::x ? "position" : model_of(kind).name);
}

Freedom judge_freedom(const Job& job, const Start& start, const Layout& layout) {
  const Rank rank = judge_rank(job, start.selection, layout, start.estimate, nullptr, Scrutiny::whole_parts);
  Freedom freedom{.fault = fmt::format("{}", fmt::join(describe_faults(job, layout, rank), "\n"))};
  if (rank.defects.empty()) return freedom;
  const std::vector<Unknown> catalogue = layout.unknowns.catalogue(job.network);
  for (const Defect& defect : rank.defects) {
    for (const Index unknown : defect.held) freedom.holds.push_back(NamedUnknown::of(job.network, catalogue[unknown]));
  }
  return freedom;
}

Buffer reduce_in_cycle(Network block, Index number, const Cycle& cycle, const BlockState& before,
                       const AdjustOptions& options) {
  const auto inputs = inputs_in_cycle(std::move(block), cycle, before, options);
  const Job job = inputs->job();
  Estimate estimate = estimate_of(job.network, before);
  if (cycle.is_first()) {
    Start start = start_in_cycle(job, Roles::block, std::move(estimate), number, cycle);
    constexpr int kFewSteps = 3;  // the next cycle does the rest
    const int steps = is_rough(job, start) ? kFewSteps : 0;
    return reduce_block(job, std::move(start), steps);
  }
  if (before.identity != identity_of(job.network)) {  // edited: its new stations have to find their places
    Start start = start_in_cycle(job, Roles::fixed_junctions, std::move(estimate), number, cycle);
    estimate = solve_inner(job, std::move(start), final_goal(job)).solution.estimate;
  }
  return reduce_at_estimate(job, start_in_cycle(job, Roles::block, std::move(estimate), number, cycle));
}

BackSolved back_solve_in_cycle(Network block, Index number, const Cycle& cycle, const BlockState& before,
                               const JunctionValues& junctions, const AdjustOptions& options) {
  keep_own_pairs(block);
  auto inputs = inputs_in_cycle(std::move(block), cycle, before, options);
  const Job job = inputs->job();
  Estimate estimate = estimate_of(job.network, before);
  place_junctions(estimate, junctions);
  Start start = start_in_cycle(job, Roles::fixed_junctions, std::move(estimate), number, cycle);
  Solved inner = solve_inner(job, std::move(start), final_goal(job));
  BackSolved result{state_of(inner.solution.estimate),
                    {.cycle = cycle.number, .converged = inner.solution.convergence.converged}};
  if (cycle.is_first() && junctions.motions.empty()) return result;

  AttachedBlock attached(job, std::move(inner), junctions);
  result.state.conditions = conditions_of(job, attached, junctions, cycle.free);
  if (cycle.is_first()) return result;

  Findings& findings = result.findings;
  findings.error = attached.linearization_error;
  findings.turn = largest_turn(job, attached.solved, before);
  findings.has_datum =
      junctions.motions.empty() || (before.is_settled && before.marks.size() == result.state.marks.size());
  result.state.is_settled = findings.converged && findings.turn < kSettledTurn;

  Adjustment& adjustment = result.adjustment.emplace(std::move(inputs), Analysis(job, std::move(attached.solved)));
  Analysis& analysis = adjustment.analysis;
  job.network.station_names.restore();
  findings.stations = job.station_count();
  findings.observations = adjustment.summary.observations;
  findings.vpv = analysis.quality.vpv;
  findings.redundancy = junctions.redundancy;
  for (Index own = 0; own < size_of(analysis.quality.classes); ++own) {
    if (analysis.quality.classes[own].count != 0)
      findings.classes.emplace_back(analysis.quality.classes[own]).name = class_key(job.network, own);
  }
  if (cycle.rejects) {
    note_doubts(job, analysis.quality, findings);
    analysis.solution.factor = std::make_unique<FactorInNetwork>(analysis.solution);
    // For its sigma0, a block's redundancy is the sum of its redundancy numbers.
    const Count own = std::exchange(analysis.redundancy, std::llround(analysis.quality.accuracy.redundancy));
    adjustment.ambiguities = find_ambiguities(job, analysis);
    analysis.redundancy = own;
  }
  adjustment.release_factor();
  analysis.solution.outer_cofactors = {};
  return result;
}

}  // namespace struve
