#pragma once

#include "solver/adjust/solution.hpp"
#include "solver/linear/dense.hpp"
#include "solver/linear/inverse_front.hpp"
#include "solver/quality/quality.hpp"
#include "support/scatter.hpp"

namespace struve {

/// The sums of one segment of the tree.
struct QualitySums {
  struct Share {
    Count count = 0;
    double vpv = 0;
    double redundancy = 0;
  };
  using Probes = std::array<double, kProbes>;

  /// Counts `weight` · first · second, for each probe's `first` with the next one's `second`.
  void add_crossed(double weight, const double* first, const double* second) {
    for (int probe = 0; probe < kProbes; ++probe)
      crossed[probe] += weight * first[probe] * second[(probe + 1) % kProbes];
  }
  void add_pull(double load, const double* probes) {
    for (int probe = 0; probe < kProbes; ++probe) pulls[probe] += load * probes[probe];
  }

  Probes crossed{};  ///< zₐᵀN z_b − gₐ·g_b
  Probes pulls{};    ///< zᵀAᵀPl
  Accuracy accuracy;
  std::array<Share, kKindCount> types{};
  std::vector<Share> classes;
  std::vector<Prediction> predictions;
};

/// Tests the observations of a front with its part of N⁻¹, which is all that they need of it. One for each thread.
class ObservationTester {
 public:
  ObservationTester(const Linearization& at, const Solution& solution, Scatter<ObservationQuality>* results)
      : at_(at), solution_(solution), results_(*results), equations_(at) {}

  /// Returns their vᵀPv.
  double test(const InverseFront& inverse, QualitySums& sums);

 private:
  /// What a row's test needs of the inverse, in its sigmas.
  struct Response {
    double redundancy = 0;
    double variance = 0;   // (P Qvv P)ᵢᵢ; for a rejected one, that of its misclosure
    double unchecked = 0;  // the same if the unknowns were known
    double weighted = 0;   // (Pv)ᵢ; for a rejected one, its residual against the others
    double shift = 0;      // the most that a blunder of one sigma moves a coordinate
    double vector_test = NAN;
    double vertical_redundancy = 0;  // of the vector that starts here
  };
  struct Products {
    StripMatrix tests;      // P A
    StripMatrix responses;  // P A Q
    std::vector<double> combination;
  };

  void test_single();
  void test_group();
  void respond(Index first, Index last, Products& products);
  void test_vector(Index row, Index first, const Products& products);
  void store(Index row, const Response& response);
  void move_vertical_share(Index row);
  template <class Column>
  [[nodiscard]] double cofactor(const Column& later, const Column& earlier) const;
  [[nodiscard]] double row_times(Index row, const StripMatrix& matrix, Index matrix_row) const;
  [[nodiscard]] QualitySums::Probes probe(Index row) const;

  const Linearization& at_;
  const Solution& solution_;
  Scatter<ObservationQuality>& results_;
  Equations equations_;
  const InverseFront* inverse_ = nullptr;
  QualitySums* sums_ = nullptr;
  int thread_ = 0;
  double vpv_ = 0;
  std::vector<double> values_;
  std::vector<Index> rows_;
  std::vector<Response> responses_;
  std::vector<QualitySums::Probes> probes_;
  GroupColumns columns_;
  StripMatrix cofactors_;
  Products products_;
};

}  // namespace struve
