#pragma once

#include <cholmod.h>

#include <memory>

#include "solver/linear/block_matrix.hpp"
#include "struve/errors.hpp"
#include "support/shared_library.hpp"

namespace struve {

/// CHOLMOD brings a BLAS that starts threads as it is loaded, so only a run that uses it loads it.
const SharedLibrary& cholmod_library();

// These stand for CHOLMOD's functions of the same names.
#define STRUVE_CHOLMOD(name) \
  inline constexpr auto name = [](auto... arguments) { return STRUVE_FUNCTION(cholmod_library(), name)(arguments...); }
STRUVE_CHOLMOD(cholmod_l_start);
STRUVE_CHOLMOD(cholmod_l_finish);
STRUVE_CHOLMOD(cholmod_l_allocate_sparse);
STRUVE_CHOLMOD(cholmod_l_free_sparse);
STRUVE_CHOLMOD(cholmod_l_free_dense);
STRUVE_CHOLMOD(cholmod_l_free_factor);
STRUVE_CHOLMOD(cholmod_l_analyze);
STRUVE_CHOLMOD(cholmod_l_factorize);
STRUVE_CHOLMOD(cholmod_l_solve);
#undef STRUVE_CHOLMOD

/// Owns CHOLMOD's workspace, one matrix and its factor. Not a public header.
class CholmodSession {
 public:
  using Long = SuiteSparse_long;

  CholmodSession() {
    cholmod_l_start(&common);
    common.print = 0;
  }
  CholmodSession(const CholmodSession&) = delete;
  CholmodSession& operator=(const CholmodSession&) = delete;
  ~CholmodSession() {  // NOLINT(bugprone-exception-escape): loading may throw, but the constructor has done it
    cholmod_l_free_factor(&factor, &common);
    cholmod_l_free_sparse(&matrix, &common);
    cholmod_l_finish(&common);
  }

  /// Makes the analysis keep the order that the matrix has.
  void keep_order() {
    common.nmethods = 1;
    common.method[0].ordering = CHOLMOD_NATURAL;
    common.postorder = 0;
    common.supernodal = CHOLMOD_SUPERNODAL;
  }

  /// Copies the lower triangle, which is the form that the supernodal factorization takes without a transpose.
  void load(const BlockMatrix& source) {
    const Index size = source.plan().unknown_count();
    if (matrix == nullptr) {
      matrix = cholmod_l_allocate_sparse(size, size, source.values().size(), 1, 1, -1, CHOLMOD_REAL, &common);
      check();
    }
    Long next = 0;
    source.for_each_entry([&](Index row, Index column, Count offset) {
      static_cast<Long*>(matrix->i)[next] = row;
      static_cast<double*>(matrix->x)[next] = source.values()[offset];
      static_cast<Long*>(matrix->p)[column + 1] = ++next;
    });
  }

  void analyze() {
    factor = cholmod_l_analyze(matrix, &common);
    check();
  }

  /// False if the matrix is not positive definite, which CHOLMOD tells in its status and not in its return value.
  bool factorize() {
    cholmod_l_factorize(matrix, factor, &common);
    check();
    return common.status != CHOLMOD_NOT_POSDEF;
  }

  void check() const {
    if (common.status < CHOLMOD_OK) {
      throw ResourceError(common.status == CHOLMOD_OUT_OF_MEMORY
                              ? "CHOLMOD ran out of memory; try --solver out-of-core"
                              : "CHOLMOD failed with status " + std::to_string(common.status));
    }
  }

  cholmod_common common{};
  cholmod_sparse* matrix = nullptr;
  cholmod_factor* factor = nullptr;
};

}  // namespace struve
