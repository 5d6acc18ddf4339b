#include "solver/adjust/equations.hpp"

#include <numeric>

#include "solver/adjust/rank/sketch.hpp"
#include "solver/linear/dense.hpp"
#include "struve/errors.hpp"

namespace struve {
namespace {

bool is_rejected(const Selection& selection, const Record& record) {
  return !selection.rejections.empty() && !selection.uses(record.index);
}

/// C ← T C Tᵀ for each whole vector, where T scales its vertical errors by `factor` and leaves the horizontal ones.
void scale_verticals(const Estimate& estimate, std::span<const Record> members, double factor,
                     SquareMatrix& covariances) {
  for (Index first = 0; first + 2 < size_of(members); ++first) {
    if (members[first].observation.kind != Kind::dx ||
        !is_whole_vector(members[first], members[first + 1], members[first + 2]))
      continue;
    const Vector3 up = vertical_of(estimate, members[first].observation);
    const auto transform = [&](const auto& entry) {
      double along = 0;
      for (int axis = 0; axis < 3; ++axis)
        along += up[axis] * members[first + axis].observation.sigma * entry(first + axis);
      for (int axis = 0; axis < 3; ++axis)
        entry(first + axis) += (factor - 1) * along * up[axis] / members[first + axis].observation.sigma;
    };
    for (Index other = 0; other < covariances.size(); ++other)
      transform([&](Index own) -> double& { return covariances(own, other); });
    for (Index other = 0; other < covariances.size(); ++other)
      transform([&](Index own) -> double& { return covariances(other, own); });
  }
}

double vertical_factor(const Linearization& at) {
  return at.selection.sigma_factor(kVerticalClass) / at.selection.sigma_factor(kHorizontalClass);
}

void weigh(const Linearization& at, std::span<const Record> members, GroupWeights& result) {
  const Network& network = at.job.network;
  const CorrelatedGroup& group = network.correlated[members[0].group];
  const Index size = size_of(members);
  SquareMatrix& matrix = result.weights;
  matrix.resize(size);
  for (Index row = 0; row < size; ++row) {
    const Count own = members[row].index - group.first;
    const double* correlations = network.correlations.data() + group.offset + own * (own - 1) / 2;
    for (Index column = 0; column < row; ++column) {
      matrix(column, row) = matrix(row, column) = correlations[members[column].index - group.first];
    }
    matrix(row, row) = 1;
  }
  if (const double factor = vertical_factor(at); factor != 1) scale_verticals(at.estimate, members, factor, matrix);

  result.sigmas.resize(size);
  result.of_rejected.resize(size);
  for (Index row = 0; row < size; ++row) {
    result.sigmas[row] = matrix(row, row) == 1 ? 1 : std::sqrt(matrix(row, row));
    result.of_rejected[row].clear();
    if (!is_rejected(at.selection, members[row])) continue;
    result.of_rejected[row].assign(&matrix(row, 0), &matrix(row, 0) + size);
    for (Index other = 0; other < size; ++other) matrix(row, other) = matrix(other, row) = 0;
    matrix(row, row) = 1 / kRejectedWeight;
  }
  if (!invert_in_place(matrix))
    throw InputError(network.describe(network.place_of(group.first)) + ": the covariance matrix is singular");
}

}  // namespace

Vector3 vertical_of(const Estimate& estimate, const Observation& vector) {
  if (estimate.ellipsoid() == nullptr) return {0, 0, 1};
  const Vector3 sum = estimate.frame(vector.from).up() + estimate.frame(vector.to).up();
  return (1 / (norm(sum) + 1e-300)) * sum;
}

LargeVector<double> reweighted_correlations(const Linearization& at) {
  const Network& network = at.job.network;
  if (vertical_factor(at) == 1) return {};
  LargeVector<double> correlations = network.correlations;
  std::vector<Record> members;
  SquareMatrix matrix;
  for (const CorrelatedGroup& group : network.correlated) {
    members.clear();
    matrix.resize(group.count);
    for (Index row = 0; row < group.count; ++row) {
      members.push_back({network.observations[group.first + row], group.first + row, kNone});
      for (Index column = 0; column < group.count; ++column)
        matrix(row, column) = network.correlation(group, row, column);
    }
    scale_verticals(at.estimate, members, vertical_factor(at), matrix);
    double* next = correlations.data() + group.offset;
    for (Index row = 0; row < group.count; ++row) {
      for (Index column = 0; column < row; ++column)
        *next++ = matrix(row, column) / std::sqrt(matrix(row, row) * matrix(column, column));
    }
  }
  return correlations;
}

Linearization::Linearization(const Job& asked, const Selection& selected, const Layout& laid_out,
                             const Estimate& current, const Sketch* drawn)
    : job(asked), selection(selected), layout(laid_out), estimate(current), sketch(drawn) {
  if (sketch != nullptr) return;
  std::vector<Record> buffer;
  for (const auto& [first, end] : layout.large_groups) {
    const std::span<const Record> members = layout.records.view(first, end, buffer);
    std::vector<double> wanted{members[0].observation.kind == Kind::dx ? vertical_factor(*this) : 1};
    for (const Record& member : members) {
      if (is_rejected(selection, member)) wanted.push_back(member.index);
    }
    GroupWeights& kept = layout.kept_weights[members[0].group];
    if (kept.made_for == wanted) continue;
    report(job.options.factor.progress, "inverting a covariance matrix");
    weigh(*this, members, kept);
    kept.made_for = std::move(wanted);
  }
}

std::span<const Record> Equations::fetch(Index first, Index end) {
  constexpr Index kAtOnce = 512;
  const Spool<Record>& records = at_.layout.records;
  Index last = std::min(end, first + kAtOnce);
  if (last < end) {
    const Index group = records[last - 1].group;
    while (group != kNone && last < end && records[last].group == group) ++last;
  }
  return records.view(first, last, buffer_);
}

/// Stations are numbered as the input has them, which may be at random.
void Equations::prefetch_stations(std::span<const Record> records) const {
  const Unknowns& unknowns = at_.layout.unknowns;
  Index previous = kNone;
  for (const Record& record : records) {
    const Observation& own = record.observation;
    if (own.to == kNone) continue;
    at_.estimate.prefetch(own.to);
    prefetch(&unknowns.stations[own.to].at);
    if (std::exchange(previous, own.from) == own.from) continue;
    at_.estimate.prefetch(own.from);
    prefetch(&unknowns.stations[own.from].at);
    if (own.series == kNone) continue;
    prefetch(&unknowns.series[own.series].at);
    prefetch(&at_.estimate.orientations[own.series]);
  }
}

void Equations::load(std::span<const Record> records) {
  const Record& first = records.front();
  const double sigma_factor = at_.selection.sigma_factors.empty()
                                  ? 1
                                  : at_.selection.sigma_factors[class_of(at_.job.network, first.observation)];
  members_.clear();
  add_row(first, sigma_factor);
  if (first.group == kNone || at_.sketch != nullptr) return;
  while (members_.size() < records.size() && records[members_.size()].group == first.group)
    add_row(records[members_.size()], sigma_factor);
  if (size() > GroupWeights::kLargestPassing && at_.layout.kept_weights.contains(first.group)) {
    weights_ = &at_.layout.kept_weights.at(first.group);
  } else if (size() > 1) {
    weigh(at_, records.first(members_.size()), passing_);
    weights_ = &passing_;
  }
}

inline void Equations::add_station(const Row::End& end, double scale, Term*& next) const {
  const Unknowns::StationSlot slot = at_.layout.unknowns.stations[end.station];
  if (slot.at == kNone) return;
  Vector3 gradient = end.gradient;
  if (at_.sketch != nullptr) {
    const std::array<Vector3, 3> axes = at_.sketch->axes(end.station);
    gradient = {dot(axes[0], gradient), dot(axes[1], gradient), dot(axes[2], gradient)};
  }
  if (slot.geocentric) gradient = at_.estimate.frame(end.station).to_geocentric(gradient);
  std::uint8_t within = 0;
  for (int axis = 0; axis < 3; ++axis) {
    if (has_axis(slot.free, axis)) *next++ = {slot.at, within++, true, scale * gradient[axis]};
  }
}

void Equations::add_row(const Record& record, double sigma_factor) {
  const Observation& observation = record.observation;
  const Unknowns& unknowns = at_.layout.unknowns;
  double sigma = sigma_factor * observation.sigma;
  if (at_.sketch != nullptr) {
    sigma = at_.sketch->draw(observation, row_);
  } else {
    at_.job.options.model(at_.estimate, observation, row_);
  }
  const double scale = 1 / sigma;
  const Index start = members_.empty() ? 0 : members_.back().end_term;
  const std::size_t most = start + 3 * row_.end_count + 1 + row_.parameter_terms().size();
  if (terms_.size() < most) terms_.resize(2 * most);
  Term* const begin = terms_.data() + start;
  Term* next = begin;

  // Two stations and an orientation come out in order as they are; anything else is sorted below.
  const bool backwards =
      row_.end_count == 2 && unknowns.stations[row_.ends[0].station].at > unknowns.stations[row_.ends[1].station].at;
  if (backwards) add_station(row_.ends[1], scale, next);
  if (row_.end_count > 0) add_station(row_.ends[0], scale, next);
  bool in_order = row_.end_count < 3 && observation.from != observation.to;
  if (observation.series != kNone) {
    const Unknowns::SeriesSlot slot = unknowns.series[observation.series];
    in_order = in_order && next != begin && next[-1].at == slot.at;
    *next++ = {slot.at, slot.within, false, -scale};
  }
  for (std::size_t end = backwards ? 2 : 1; end < row_.end_count; ++end) add_station(row_.ends[end], scale, next);
  for (const auto& [parameter, derivative] : row_.parameter_terms()) {
    const Index at = unknowns.parameters[parameter];
    if (at == kNone) continue;
    in_order = in_order && (next == begin || next[-1].at < at);
    *next++ = {at, 0, false, scale * derivative};
  }
  if (!in_order && next != begin) {
    const auto unknown_of = [](const Term& term) { return Count{term.at} * kWidestNode + term.within; };
    std::ranges::sort(begin, next, {}, unknown_of);
    Term* kept = begin;
    for (const Term& term : std::span(begin + 1, next)) {
      if (unknown_of(term) == unknown_of(*kept)) {
        kept->value += term.value;
      } else {
        *++kept = term;
      }
    }
    next = kept + 1;
  }
  members_.push_back({&record, static_cast<Index>(next - terms_.data()),
                      at_.sketch == nullptr && is_rejected(at_.selection, record), sigma, scale * row_.misclosure});
}

double Equations::test_of(Index row, std::vector<double>& combination) const {
  if (!members_[row].is_rejected) {
    combination.assign(weights(row).begin(), weights(row).end());
    return combination[row];
  }
  combination.assign(size(), 0.0);
  combination[row] = 1;
  if (size() == 1) return 1;
  const std::vector<double>& covariances = weights_->of_rejected[row];
  double variance = covariances[row];
  for (Index other = 0; other < size(); ++other) {
    if (members_[other].is_rejected) continue;
    combination[other] = -std::inner_product(covariances.begin(), covariances.end(), weights(other).begin(), 0.0);
    variance += combination[other] * covariances[other];
  }
  return variance;
}

double Equations::weighted_load(Index row) const {
  double sum = 0;
  for (Index other = 0; const double weight : weights(row)) sum += weight * members_[other++].load();
  return sum;
}

void GroupColumns::number(const Equations& equations) {
  nodes_.clear();
  auto find = [&, last = std::size_t{0}](Index at) mutable -> Node& {
    if (last < nodes_.size() && nodes_[last].at == at) return nodes_[last];
    auto place = std::ranges::lower_bound(nodes_, at, {}, &Node::at);
    if (place == nodes_.end() || place->at != at) place = nodes_.insert(place, {at, {}, 0});
    last = place - nodes_.begin();
    return *place;
  };
  for (const Equations::Term& term : equations.all_terms()) {
    Node& node = find(term.at);
    ++node.column[term.within];
    if (term.is_coordinate) node.coordinates = std::max<std::uint8_t>(node.coordinates, term.within + 1);
  }
  columns_.clear();
  Index entries = 0;
  for (Node& node : nodes_) {
    for (std::uint8_t within = 0; within < kWidestNode; ++within) {
      const Index count = std::exchange(node.column[within], size());
      if (count > 0)
        columns_.push_back({node.at, within, within < node.coordinates, std::exchange(entries, entries + count)});
    }
  }
  entries_.resize(entries);
  for (Index row = 0; row < equations.size(); ++row) {
    for (const Equations::Term& term : equations.terms(row)) {
      entries_[columns_[find(term.at).column[term.within]].end_entry++] = {row, term.value};
    }
  }
}

void GroupColumns::weigh(const Equations& equations, Index column, std::vector<double>& weighted) const {
  weighted.assign(equations.size(), 0.0);
  double* __restrict sums = weighted.data();
  for (const auto& [row, value] : entries(column)) {
    const std::span<const double> weights = equations.weights(row);
    for (std::size_t other = 0; other < weights.size(); ++other) sums[other] += value * weights[other];
  }
}

}  // namespace struve
