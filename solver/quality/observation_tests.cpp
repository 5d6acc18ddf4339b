#include "solver/quality/observation_tests.hpp"

#include <numeric>

namespace struve {

double ObservationTester::test(const InverseFront& inverse, QualitySums& sums) {
  inverse_ = &inverse;
  sums_ = &sums;
  thread_ = thread_index();
  vpv_ = 0;
  equations_.for_fronts(inverse.view.index, inverse.view.index + 1, [&](const Equations& equations) {
    results_.prefetch(equations[0].record->index);
    equations.size() == 1 ? test_single() : test_group();
  });
  return vpv_;
}

template <class Column>
inline double ObservationTester::cofactor(const Column& later, const Column& earlier) const {
  const double held =
      (*inverse_)(inverse_->map.row(later.at) + later.within, inverse_->map.row(earlier.at) + earlier.within);
  if (!solution_.datum.is_free()) return held;
  const LargeVector<Index>& first = at_.layout.plan.first_unknown;
  return held - solution_.datum.correction(first[later.at] + later.within, first[earlier.at] + earlier.within);
}

inline QualitySums::Probes ObservationTester::probe(Index row) const {
  QualitySums::Probes changes{};
  for (const Equations::Term& term : equations_.terms(row)) {
    const double* values = inverse_->probes_at(inverse_->map.row(term.at) + term.within);
    for (int probe = 0; probe < kProbes; ++probe) changes[probe] += term.value * values[probe];
  }
  return changes;
}

void ObservationTester::test_single() {
  const std::span<const Equations::Term> terms = equations_.terms(0);
  const Equations::Member& member = equations_[0];
  if (values_.size() < terms.size()) values_.resize(terms.size());
  double* responses = values_.data();  // Q aᵀ
  for (std::size_t row = 0; row < terms.size(); ++row) {
    double own = cofactor(terms[row], terms[row]) * terms[row].value;
    for (std::size_t column = 0; column < row; ++column) {
      const double entry = cofactor(terms[row], terms[column]);
      own += entry * terms[column].value;
      responses[column] += entry * terms[row].value;
    }
    responses[row] = own;
  }
  double leverage = 0;
  double shift = 0;
  for (std::size_t row = 0; row < terms.size(); ++row) {
    leverage += terms[row].value * responses[row];
    shift = std::max(shift, terms[row].is_coordinate ? std::abs(responses[row]) : 0);
  }

  const QualitySums::Probes changes = probe(0);
  sums_->add_crossed(equations_.weights(0)[0], changes.data(), changes.data());
  sums_->add_pull(member.load(), changes.data());
  const double redundancy = std::clamp(1 - leverage, 0.0, 1.0);
  if (!member.is_rejected) {
    sums_->accuracy.redundancy += 1 - leverage;
    sums_->accuracy.excursion = std::max(sums_->accuracy.excursion, std::abs(1 - leverage - redundancy));
  }
  store(0, {redundancy, member.is_rejected ? 1 + leverage : redundancy, 1, -member.misclosure, shift});
}

void ObservationTester::test_group() {
  constexpr Index kRowsAtOnce = 46;  // six strips, with the two rows that may complete a vector
  const Index size = equations_.size();
  columns_.number(equations_);
  cofactors_.reset(columns_.size(), columns_.size());
  for (Index row = 0; row < columns_.size(); ++row) {
    for (Index column = 0; column <= row; ++column)
      cofactors_(column, row) = cofactors_(row, column) = cofactor(columns_[row], columns_[column]);
  }
  responses_.assign(size, {});
  if (size <= GroupWeights::kLargestPassing) {
    respond(0, size, products_);
  } else {
    parallel_ranges(size, kRowsAtOnce, [&](Index first, Index last) {
      Products products;
      respond(first, last, products);
    });
    cofactors_ = {};
  }

  probes_.resize(size);
  for (Index row = 0; row < size; ++row) probes_[row] = probe(row);
  for (Index row = 0; row < size; ++row) {
    QualitySums::Probes weighted{};
    for (Index other = 0; const double weight : equations_.weights(row)) {
      for (int probe = 0; probe < kProbes; ++probe) weighted[probe] += weight * probes_[other][probe];
      ++other;
    }
    sums_->add_crossed(1, weighted.data(), probes_[row].data());
    sums_->add_pull(equations_[row].load(), weighted.data());
    if (!equations_[row].is_rejected) sums_->accuracy.redundancy += responses_[row].redundancy;
    store(row, responses_[row]);
    if (responses_[row].vertical_redundancy != 0) move_vertical_share(row);
  }
}

/// Row `row` of A times a row of a matrix on the group's columns.
double ObservationTester::row_times(Index row, const StripMatrix& matrix, Index matrix_row) const {
  double sum = 0;
  Index column = 0;
  for (const Equations::Term& term : equations_.terms(row)) {
    while (columns_[column].at != term.at || columns_[column].within != term.within) ++column;
    sum += term.value * matrix(matrix_row, column);
  }
  return sum;
}

void ObservationTester::respond(Index first, Index last, Products& products) {
  const Index end = std::min(last + 2, equations_.size());
  products.tests.reset(end - first, columns_.size());
  for (Index row = first; row < end; ++row) {
    const double unchecked = equations_.test_of(row, products.combination);
    for (Index column = 0; column < columns_.size(); ++column) {
      double sum = 0;
      for (const auto& [other, value] : columns_.entries(column)) sum += products.combination[other] * value;
      products.tests(row - first, column) = sum;
    }
    if (row >= last) continue;
    responses_[row].unchecked = unchecked;
    for (Index other = 0; other < equations_.size(); ++other)
      responses_[row].weighted -= products.combination[other] * equations_[other].misclosure;
  }
  products.responses.assign_product(products.tests, cofactors_);

  for (Index row = first; row < last; ++row) {
    Response& own = responses_[row];
    double explained = 0;
    for (Index column = 0; column < columns_.size(); ++column) {
      const double response = products.responses(row - first, column);
      explained += response * products.tests(row - first, column);
      own.shift = std::max(own.shift, columns_[column].is_coordinate ? std::abs(response) : 0);
    }
    own.variance = own.unchecked + (equations_[row].is_rejected ? explained : -explained);
    own.redundancy = 1 - row_times(row, products.responses, row - first);
    if (row + 2 < end &&
        is_whole_vector(*equations_[row].record, *equations_[row + 1].record, *equations_[row + 2].record)) {
      test_vector(row, first, products);
    }
  }
}

/// (Pv)ᵀ (P Qvv P)⁻¹ (Pv) on the vector's three rows, by elimination.
void ObservationTester::test_vector(Index row, Index first, const Products& products) {
  if (equations_[row].is_rejected || equations_[row + 1].is_rejected || equations_[row + 2].is_rejected) return;
  Response& result = responses_[row];
  std::array<Vector3, 3> variances{};
  Vector3 weighted{};
  for (int own = 0; own < 3; ++own) {
    weighted[own] = equations_.weighted_load(row + own);
    for (int other = 0; other <= own; ++other) {
      double sum = equations_.weights(row + own)[row + other];
      for (Index column = 0; column < columns_.size(); ++column) {
        sum -= products.responses(row + own - first, column) * products.tests(row + other - first, column);
      }
      variances[own][other] = sum;
    }
  }
  result.vector_test = 0;
  for (int pivot = 0; pivot < 3; ++pivot) {
    const bool testable =
        variances[pivot][pivot] > Reliability::kLeastTestable * equations_.weights(row + pivot)[row + pivot];
    result.vector_test += testable ? square(weighted[pivot]) / variances[pivot][pivot] : NAN;
    for (int own = pivot + 1; own < 3; ++own) {
      const double share = variances[own][pivot] / variances[pivot][pivot];
      weighted[own] -= share * weighted[pivot];
      for (int other = pivot + 1; other <= own; ++other) variances[own][other] -= share * variances[other][pivot];
    }
  }

  const Observation& vector = equations_[row].record->observation;
  if (class_of(at_.job.network, vector) != kHorizontalClass) return;
  const Vector3 up = vertical_of(at_.estimate, vector);  // uᵀ (Qvv P) u
  for (int own = 0; own < 3; ++own) {
    for (int other = 0; other < 3; ++other) {
      const double entry = (own == other ? 1 : 0) - row_times(row + own, products.responses, row + other - first);
      result.vertical_redundancy +=
          up[own] * up[other] * entry * equations_[row + own].sigma / equations_[row + other].sigma;
    }
  }
}

/// The vertical class has (u·v)(u·Pv) of a vector's vᵀPv.
void ObservationTester::move_vertical_share(Index row) {
  const Vector3 up = vertical_of(at_.estimate, equations_[row].record->observation);
  double residual = 0;
  double weighted = 0;
  for (int own = 0; own < 3; ++own) {
    residual -= up[own] * equations_[row + own].misclosure * equations_[row + own].sigma;
    weighted += up[own] * responses_[row + own].weighted / equations_[row + own].sigma;
  }
  for (const auto& [own_class, sign] : {std::pair(kHorizontalClass, -1), std::pair(kVerticalClass, 1)}) {
    QualitySums::Share& share = sums_->classes[own_class];
    share = {share.count + sign, share.vpv + sign * residual * weighted,
             share.redundancy + sign * responses_[row].vertical_redundancy};
  }
}

inline void ObservationTester::store(Index row, const Response& response) {
  const Equations::Member& member = equations_[row];
  const auto& [observation, index, group] = *member.record;
  const double residual = -member.misclosure;
  const auto factor = static_cast<float>(member.sigma / observation.sigma *
                                         (equations_.size() > 1 ? equations_.group().sigmas[row] : 1));
  if (member.is_rejected) {
    sums_->predictions.push_back({index, inverse_->view.index, response.weighted / std::sqrt(response.variance),
                                  response.variance,
                                  response.variance * Reliability::kLeastTestable > response.unchecked});
    results_.put(thread_, index, {residual * member.sigma, NAN, NAN, NAN, NAN, NAN, factor});
    return;
  }
  const bool testable = response.variance > Reliability::kLeastTestable * response.unchecked;
  const double sensitivity = testable ? 1 / std::sqrt(response.variance) : NAN;
  results_.put(
      thread_, index,
      {residual * member.sigma, static_cast<float>(std::abs(response.redundancy) < 1e-10 ? 0 : response.redundancy),
       static_cast<float>(response.weighted * sensitivity),
       static_cast<float>(Reliability::kShiftToDetect * sensitivity * member.sigma),
       static_cast<float>(observation.from == kNone ? NAN : Reliability::kShiftToDetect * sensitivity * response.shift),
       static_cast<float>(response.vector_test), factor});

  const double vpv = residual * response.weighted;
  vpv_ += vpv;
  for (QualitySums::Share* share : {&sums_->types[type_class_of(observation.kind)],
                                    &sums_->classes[class_of(at_.job.network, equations_[0].record->observation)]}) {
    *share = {share->count + 1, share->vpv + vpv, share->redundancy + response.redundancy};
  }
  const Step& step = solution_.convergence.last;
  if (!step.shifts.empty())
    sums_->accuracy.residual_step += response.weighted * equations_.times(row, step.shifts.data());
  if (!step.loads.empty()) sums_->accuracy.residual_misclosure += response.weighted * step.loads[index];
}

}  // namespace struve
