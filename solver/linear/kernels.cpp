// NOLINTBEGIN(*-avoid-c-arrays): std::array would emit code for this instruction set that other files might link to.
#include "solver/linear/kernels.hpp"

#ifdef __AVX2__
#include <immintrin.h>
#endif

namespace struve {
namespace {

// A tile of the product lives in registers: kTileStrips strips by kTileColumns columns.
#if defined(STRUVE_AVX512)
#define STRUVE_KERNEL_SET kAvx512Kernels
constexpr const char* kName = "avx512";
constexpr int kLanes = 8, kTileStrips = 3, kTileColumns = 8;
#elif defined(STRUVE_AVX2)
#define STRUVE_KERNEL_SET kAvx2Kernels
constexpr const char* kName = "avx2";
constexpr int kLanes = 4, kTileStrips = 1, kTileColumns = 4;
#else
#define STRUVE_KERNEL_SET kBaselineKernels
constexpr const char* kName = "baseline";
constexpr int kLanes = 2, kTileStrips = 1, kTileColumns = 2;
#endif

constexpr Count kRows = 8;
constexpr Count kTile = kRows * kRows;
constexpr int kParts = kRows / kLanes;  // vectors in one column of a strip
constexpr Count kMostPivots = 384;

using Vector = double __attribute__((vector_size(8 * kLanes), aligned(8), may_alias));

Vector& vector_at(double* address) { return *reinterpret_cast<Vector*>(address); }
Vector vector_at(const double* address) { return *reinterpret_cast<const Vector*>(address); }
Count least(Count a, Count b) { return a < b ? a : b; }
Count strips_in(Count rows) { return (rows + kRows - 1) / kRows; }
Count triangle_offset(Count strip) { return kTile / 2 * strip * (strip + 1); }
double* strip_of(const Strips& matrix, Count strip) {
  return matrix.data + strip * matrix.stride + strip * (strip - 1) / 2 * matrix.growth;
}

/// One tile of C, from column `column` on, of which `valid` columns exist; `b` points at the matching rows of B.
template <int kStrips, int kColumns>
void multiply_tile(double* const* c, double* const* a, const double* b, Count column, Count valid, Count from,
                   Count depth, Store store) {
  constexpr int kVectors = kStrips * kParts;
  Vector sum[kColumns][kVectors] = {};
  const double* row[kStrips];
  for (int strip = 0; strip < kStrips; ++strip) row[strip] = a[strip];
  for (Count k = from * kRows; k < depth * kRows; k += kRows) {
    Vector left[kVectors];
#pragma GCC unroll 8
    for (int i = 0; i < kVectors; ++i) left[i] = vector_at(row[i / kParts] + k + Count{i % kParts} * kLanes);
#pragma GCC unroll 8
    for (int j = 0; j < kColumns; ++j) {
#pragma GCC unroll 8
      for (int i = 0; i < kVectors; ++i) sum[j][i] += left[i] * b[k + j];
    }
  }
  const double sign = store == Store::assign || store == Store::add ? 1 : -1;
  const bool keep = store == Store::subtract || store == Store::add;
#pragma GCC unroll 8
  for (int j = 0; j < kColumns; ++j) {
    if (j >= valid) break;
#pragma GCC unroll 8
    for (int i = 0; i < kVectors; ++i) {
      Vector& target = vector_at(c[i / kParts] + (column + j) * kRows + Count{i % kParts} * kLanes);
      target = keep ? target + sign * sum[j][i] : sign * sum[j][i];
    }
  }
}

/// Up to eight columns of `strips` strips of C, from one strip of B.
template <int kStrips = kTileStrips>
void multiply_block(Count strips, double* const* c, double* const* a, const double* b, Count column, Count valid,
                    Count from, Count depth, Store store) {
  if constexpr (kStrips > 1) {
    if (strips < kStrips) return multiply_block<kStrips - 1>(strips, c, a, b, column, valid, from, depth, store);
  }
  if (kTileColumns == 8 && valid <= 4) return multiply_tile<kStrips, 4>(c, a, b, column, valid, from, depth, store);
  for (Count done = 0; done < valid; done += kTileColumns) {
    multiply_tile<kStrips, kTileColumns>(c, a, b + done, column + done, valid - done, from, depth, store);
  }
}

/// The strips that one tile spans.
struct StripGroup {
  StripGroup(const Strips& matrix, Count first, Count end) : count(least(kTileStrips, end - first)) {
    for (Count index = 0; index < count; ++index) strip[index] = strip_of(matrix, first + index);
  }
  Count count;
  double* strip[kTileStrips] = {};
};

void multiply(const Product& product, Index first_strip, Index end_strip) {
  for (Count first = first_strip; first < end_strip; first += kTileStrips) {
    const StripGroup c(product.c, first, end_strip);
    const StripGroup a(product.a, first, end_strip);
    const Count blocks = product.lower ? first + c.count : strips_in(product.columns);
    for (Count block = 0; block < blocks; ++block) {
      const Count above = product.lower && block > first ? block - first : 0;
      multiply_block(c.count - above, c.strip + above, a.strip + above, strip_of(product.b, block), block * kRows,
                     least(kRows, product.columns - block * kRows), product.a_upper ? first * kRows : 0, product.depth,
                     product.store);
    }
  }
}

/// X ← X·L⁻ᵀ for one tile of each.
void solve_tile(double* x, const double* factor, Count size) {
  for (Count part = 0; part < kRows; part += kLanes) {
    Vector solved[kRows];
#pragma GCC unroll 8
    for (int j = 0; j < kRows; ++j) {
      if (j >= size) break;
      Vector value = vector_at(x + j * kRows + part);
#pragma GCC unroll 8
      for (int k = 0; k < j; ++k) value -= solved[k] * factor[k * kRows + j];
      vector_at(x + j * kRows + part) = solved[j] = value * factor[j * kRows + j];
    }
  }
}

/// Block column `block` of X·L⁻ᵀ, once the columns from `from` up to it are done.
void solve_block(const StripGroup& x, const double* triangle, Count block, Count size, Count from) {
  const double* factor = triangle + triangle_offset(block);
  const Count column = block * kRows;
  const Count valid = least(kRows, size - column);
  if (column > from) multiply_block(x.count, x.strip, x.strip, factor, column, valid, from, column, Store::subtract);
  for (Count index = 0; index < x.count; ++index)
    solve_tile(x.strip[index] + block * kTile, factor + block * kTile, valid);
}

void solve_strips(Strips x, const double* triangle, Index size, bool upper, Index first_strip, Index end_strip) {
  for (Count first = first_strip; first < end_strip; first += kTileStrips) {
    const StripGroup group(x, first, end_strip);
    const Count from = upper ? first : 0;
    for (Count block = from; block < strips_in(size); ++block) solve_block(group, triangle, block, size, from * kRows);
  }
}

void factor_tile(double* tile, Count size, double* diagonal, double held) {
  for (Count j = 0; j < size; ++j) {
    double* column = tile + j * kRows;
    const double original = diagonal[j] > 0 ? diagonal[j] : 1;
    diagonal[j] = column[j] / original;
    const double reciprocal = 1 / __builtin_sqrt(diagonal[j] > held ? column[j] : original);
    for (Count part = 0; part < kRows; part += kLanes) {
      vector_at(column + part) *= reciprocal;
    }
    for (Count k = j + 1; k < size; ++k) {
      const double multiplier = column[k];
      for (Count part = 0; part < kRows; part += kLanes) {
        vector_at(tile + k * kRows + part) -= vector_at(column + part) * multiplier;
      }
    }
    for (Count above = 0; above < j; ++above) column[above] = 0;
    column[j] = reciprocal;
  }
}

void factor_triangle(double* triangle, Index size, double* diagonal, double held) {
  const Strips matrix{triangle, kTile, kTile};
  const Count strips = strips_in(size);
  for (Count block = 0; block < strips; ++block) {
    double* own = strip_of(matrix, block);
    const Count column = block * kRows;
    const Count valid = least(kRows, size - column);
    if (block > 0) multiply_block<1>(1, &own, &own, own, column, valid, 0, column, Store::subtract);
    factor_tile(own + block * kTile, valid, diagonal + column, held);
    for (Count first = block + 1; first < strips; first += kTileStrips) {
      solve_block(StripGroup(matrix, first, strips), triangle, block, size, 0);
    }
  }
}

/// `count` rows, column by column, so that each cache line is visited once.
template <bool kExtract, int kCount = kRows>
void move_rows(double* child, double* parent, const Index* rows, Count row, Count count, Count first_column,
               Count end_column) {
  if constexpr (kCount > 1) {
    if (count < kCount)
      return move_rows<kExtract, kCount - 1>(child, parent, rows, row, count, first_column, end_column);
  }
  double* lanes[kCount];
#pragma GCC unroll 8
  for (int i = 0; i < kCount; ++i) lanes[i] = parent + rows[row + i] % kRows;
  for (Count column = first_column; column < end_column; ++column) {
    double* small = child + column * kRows;
    const Count offset = rows[column] * kRows;
#pragma GCC unroll 8
    for (int i = 0; i < kCount; ++i) {
      if constexpr (kExtract) {
        small[i] = lanes[i][offset];
      } else {
        lanes[i][offset] += small[i];
      }
    }
  }
}

/// Moves the child's rows [row, end_row) of one strip, which all fall into one strip of the parent. `parent` is where
/// that strip's column 0 is, or would be.
template <bool kExtract>
void move_piece(double* child, double* parent, const Index* rows, Count row, Count end_row, Count first_column,
                Count end_column) {
#ifdef STRUVE_AVX512
  unsigned parent_lanes = 0;
  for (Count index = row; index < end_row; ++index) parent_lanes |= 1U << rows[index] % kRows;
  const auto in_parent = static_cast<__mmask8>(parent_lanes);
  const auto in_child = static_cast<__mmask8>(((1U << (end_row - row)) - 1) << row % kRows);
  const __m512i lanes = _mm512_set_epi64(7, 6, 5, 4, 3, 2, 1, 0);
  const __m512i route = _mm512_maskz_expand_epi64(kExtract ? in_child : in_parent,
                                                  _mm512_maskz_compress_epi64(kExtract ? in_parent : in_child, lanes));
  for (Count column = first_column; column < end_column; ++column) {
    double* small = child + column * kRows;
    double* large = parent + rows[column] * kRows;
    if constexpr (kExtract) {
      _mm512_mask_storeu_pd(small, in_child, _mm512_maskz_permutexvar_pd(in_child, route, _mm512_loadu_pd(large)));
    } else {
      const __m512d moved = _mm512_maskz_permutexvar_pd(in_parent, route, _mm512_loadu_pd(small));
      _mm512_mask_storeu_pd(large, in_parent, _mm512_maskz_loadu_pd(in_parent, large) + moved);
    }
  }
#else
  move_rows<kExtract>(child + row % kRows, parent, rows, row, end_row - row, first_column, end_column);
#endif
}

/// Entries above the diagonal travel along within diagonal tiles, where nothing reads them.
template <bool kExtract>
void move_strips(const Embedding& embedding, FrontPart part, Count first_strip, Count end_strip) {
  const Index* rows = embedding.rows;
  const Count pivot_strips = strips_in(embedding.pivots);
  const Count last_row = least(embedding.count, end_strip * kRows);
  for (Count row = first_strip * kRows, end_row = row; row < last_row; row = end_row) {
    const Count strip = rows[row] / kRows;
    do {
      ++end_row;
    } while (end_row < last_row && end_row % kRows != 0 && rows[end_row] / kRows == strip);
    double* child = embedding.child + triangle_offset(row / kRows);
    const Count below = strip - pivot_strips;
    if (part == FrontPart::panel) {
      const Count offset =
          below < 0 ? triangle_offset(strip) : triangle_offset(pivot_strips) + below * kRows * embedding.pivots;
      move_piece<kExtract>(child, embedding.panel + offset, rows, row, end_row, 0, least(end_row, embedding.in_pivots));
    } else if (below >= 0) {
      double* parent = embedding.update + (triangle_offset(below) - pivot_strips * kTile);
      move_piece<kExtract>(child, parent, rows, row, end_row, embedding.in_pivots, end_row);
    }
  }
}

void extend_add(const Embedding& embedding, FrontPart part, Index first_strip, Index end_strip) {
  move_strips<false>(embedding, part, first_strip, end_strip);
}

void extract(const Embedding& embedding, Index first_strip, Index end_strip) {
  move_strips<true>(embedding, FrontPart::panel, first_strip, end_strip);
  move_strips<true>(embedding, FrontPart::update, first_strip, end_strip);
}

/// Reads only the first `columns` columns of the source, and takes the others as zero.
void transpose_tile(double* __restrict target, const double* __restrict source, Count columns) {
#ifdef STRUVE_AVX512
  using Lanes = long long __attribute__((vector_size(64)));
  constexpr Lanes kLow[] = {{0, 8, 2, 10, 4, 12, 6, 14}, {0, 1, 8, 9, 4, 5, 12, 13}, {0, 1, 2, 3, 8, 9, 10, 11}};
  Vector tile[kRows];
#pragma GCC unroll 8
  for (int j = 0; j < kRows; ++j) tile[j] = j < columns ? vector_at(source + j * kRows) : Vector{};
#pragma GCC unroll 3
  for (int stage = 0; stage < 3; ++stage) {
    const int step = 1 << stage;
#pragma GCC unroll 8
    for (int j = 0; j < kRows; ++j) {
      if ((j & step) != 0) continue;
      const Vector low = _mm512_permutex2var_pd(tile[j], kLow[stage], tile[j + step]);
      tile[j + step] = _mm512_permutex2var_pd(tile[j], kLow[stage] + step, tile[j + step]);
      tile[j] = low;
    }
  }
#pragma GCC unroll 8
  for (int j = 0; j < kRows; ++j) vector_at(target + j * kRows) = tile[j];
#elif defined(STRUVE_AVX2)
  for (int first = 0; first < kRows; first += kLanes) {
    for (int part = 0; part < kRows; part += kLanes) {
      Vector in[kLanes];
#pragma GCC unroll 4
      for (int j = 0; j < kLanes; ++j)
        in[j] = first + j < columns ? vector_at(source + (first + j) * kRows + part) : Vector{};
      const Vector left[] = {_mm256_unpacklo_pd(in[0], in[1]), _mm256_unpackhi_pd(in[0], in[1])};
      const Vector right[] = {_mm256_unpacklo_pd(in[2], in[3]), _mm256_unpackhi_pd(in[2], in[3])};
#pragma GCC unroll 2
      for (int i = 0; i < 2; ++i) {
        vector_at(target + (part + i) * kRows + first) = _mm256_permute2f128_pd(left[i], right[i], 0x20);
        vector_at(target + (part + i + 2) * kRows + first) = _mm256_permute2f128_pd(left[i], right[i], 0x31);
      }
    }
  }
#else
  for (Count i = 0; i < kRows; ++i) {
    for (Count j = 0; j < kRows; ++j) target[i * kRows + j] = j < columns ? source[j * kRows + i] : 0;
  }
#endif
}

void transpose(Strips target, Strips source, Index columns, Index first_strip, Index end_strip) {
  for (Count strip = first_strip; strip < end_strip; ++strip) {
    for (Count block = 0; block < strips_in(columns); ++block) {
      transpose_tile(strip_of(target, block) + strip * kTile, strip_of(source, strip) + block * kTile,
                     columns - block * kRows);
    }
  }
}

void unfold(Strips rows, const double* triangle, Index size, Index first_strip, Index end_strip) {
  for (Count strip = first_strip; strip < end_strip; ++strip) {
    double* target = strip_of(rows, strip - first_strip);
    const double* own = triangle + triangle_offset(strip);
    for (Count index = 0; index < strip * kTile; index += kLanes) vector_at(target + index) = vector_at(own + index);
    for (Count below = strip; below < strips_in(size); ++below) {
      transpose_tile(target + below * kTile, triangle + triangle_offset(below) + strip * kTile, kRows);
    }
    for (Count j = 0; j < kRows; ++j) {
      for (Count i = j; i < kRows; ++i) target[strip * kTile + j * kRows + i] = own[strip * kTile + j * kRows + i];
    }
  }
}

/// target ← target − strip·x
void subtract_strip_product(double* target, const double* strip, const double* x, Count columns) {
  Vector sum[kParts] = {};
  for (Count k = 0; k < columns; ++k) {
    for (Count part = 0; part < kParts; ++part) sum[part] += vector_at(strip + k * kRows + part * kLanes) * x[k];
  }
  for (Count part = 0; part < kParts; ++part) vector_at(target + part * kLanes) -= sum[part];
}

void forward(const double* panel, Index pivots, Index boundary, double* x) {
  const Count pivot_strips = strips_in(pivots);
  for (Count strip = 0; strip < pivot_strips; ++strip) {
    double* own = x + strip * kRows;
    const double* tile = panel + triangle_offset(strip) + strip * kTile;
    subtract_strip_product(own, panel + triangle_offset(strip), x, strip * kRows);
    for (Count j = 0; j < least(kRows, pivots - strip * kRows); ++j) {
      double value = own[j];
      for (Count k = 0; k < j; ++k) value -= tile[k * kRows + j] * own[k];
      own[j] = value * tile[j * kRows + j];
    }
  }
  const double* rectangle = panel + triangle_offset(pivot_strips);
  for (Count strip = 0; strip < strips_in(boundary); ++strip) {
    subtract_strip_product(x + (pivot_strips + strip) * kRows, rectangle + strip * kRows * pivots, x, pivots);
  }
}

void backward(const double* panel, Index pivots, Index boundary, double* x) {
  Vector sums[kMostPivots];  // each still to be added across its lanes
  for (Count k = 0; k < pivots; ++k) sums[k] = Vector{};
  const auto add_strip = [&](const double* strip, const double* values, Count columns) {
    for (Count part = 0; part < kRows; part += kLanes) {
      const Vector solved = vector_at(values + part);
      for (Count k = 0; k < columns; ++k) sums[k] += vector_at(strip + k * kRows + part) * solved;
    }
  };
  const Count pivot_strips = strips_in(pivots);
  const double* rectangle = panel + triangle_offset(pivot_strips);
  for (Count strip = 0; strip < strips_in(boundary); ++strip) {
    add_strip(rectangle + strip * kRows * pivots, x + (pivot_strips + strip) * kRows, pivots);
  }
  for (Count strip = pivot_strips - 1; strip >= 0; --strip) {
    double* own = x + strip * kRows;
    const double* tile = panel + triangle_offset(strip) + strip * kTile;
    const Count size = least(kRows, pivots - strip * kRows);
    for (Count j = size - 1; j >= 0; --j) {
      double value = own[j];
      for (int lane = 0; lane < kLanes; ++lane) value -= sums[strip * kRows + j][lane];
      for (Count i = size - 1; i > j; --i) value -= tile[j * kRows + i] * own[i];
      own[j] = value * tile[j * kRows + j];
    }
    add_strip(panel + triangle_offset(strip), own, strip * kRows);
  }
}

}  // namespace

extern const Kernels STRUVE_KERNEL_SET{kName,   multiply, factor_triangle, solve_strips, extend_add,
                                       extract, unfold,   transpose,       forward,      backward};

}  // namespace struve
// NOLINTEND(*-avoid-c-arrays)
