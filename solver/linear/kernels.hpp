#pragma once

// The dense arithmetic of fronts. A matrix is a stack of strips of eight rows, and a strip stores column after column:
// the form into which a BLAS packs its operands on every call. Fronts are born in it, so even tiny ones run at full
// vector width with no packing. kernels.cpp is compiled once for each instruction set and so includes no templates.

#include "support/types.hpp"

namespace struve {

/// Strip s begins at data + s·stride + s(s − 1)/2·growth.
struct Strips {
  double* data;
  Count stride;
  Count growth;
};

enum class Store : std::uint8_t { assign, assign_negated, subtract, add };

/// C (store) A·Bᵀ for some strips of C and A.
struct Product {
  Strips c;
  Strips a;
  Strips b;
  Index columns;
  Index depth;
  Store store;
  bool lower = false;    ///< only tiles on and below the diagonal of C
  bool a_upper = false;  ///< A is upper triangular
};

/// How a child's update matrix lies in its parent's front.
struct Embedding {
  double* child;
  const Index* rows;  ///< for each of the child's rows, the parent's; its boundary starts on a whole strip
  Index count;
  Index in_pivots;  ///< how many of them are pivots of the parent
  double* panel;
  double* update;
  Index pivots;
};

enum class FrontPart : std::uint8_t { panel, update };

struct Kernels {
  const char* name;
  void (*multiply)(const Product& product, Index first_strip, Index end_strip);
  /// Cholesky's factor in place, with reciprocals on its diagonal. `diagonal` holds the entries of N on entry, and the
  /// pivots divided by them on return. A pivot with a ratio of `held` or less is replaced.
  void (*factor_triangle)(double* triangle, Index size, double* diagonal, double held);
  /// X ← X·L⁻ᵀ for some strips of X. With `upper`, X is upper triangular.
  void (*solve_strips)(Strips x, const double* triangle, Index size, bool upper, Index first_strip, Index end_strip);
  /// Adds some strips of the child to one part of the parent.
  void (*extend_add)(const Embedding& embedding, FrontPart part, Index first_strip, Index end_strip);
  /// Copies them out of the whole parent.
  void (*extract)(const Embedding& embedding, Index first_strip, Index end_strip);
  /// Whole rows of a symmetric matrix from its lower triangle. `rows` receives strip `first_strip` first.
  void (*unfold)(Strips rows, const double* triangle, Index size, Index first_strip, Index end_strip);
  /// Strips of `source`, each with `columns` columns, become columns of `target`.
  void (*transpose)(Strips target, Strips source, Index columns, Index first_strip, Index end_strip);
  /// One front's share of L⁻¹x and L⁻ᵀx. `x` holds the pivots, then from the next whole strip the boundary.
  void (*forward)(const double* panel, Index pivots, Index boundary, double* x);
  void (*backward)(const double* panel, Index pivots, Index boundary, double* x);
};

/// The widest set that this processor runs. STRUVE_KERNELS=baseline|avx2|avx512 in the environment narrows it.
const Kernels& kernels();

}  // namespace struve
