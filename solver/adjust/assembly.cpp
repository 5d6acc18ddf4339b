#include "solver/adjust/assembly.hpp"

namespace struve {
namespace {

using Part = Equations::Part;

/// Lets a chunk add to an array without locks. Its own range it writes directly. The rest waits until no other chunk
/// runs: in a copy of the array's tail, where parameters are, or else in a list.
class Accumulator {
 public:
  Accumulator(std::span<double> target, Count own_first, Count own_end, Count tail_first)
      : target_(target),
        own_first_(own_first),
        own_end_(own_end),
        tail_first_(tail_first),
        tail_(target.size() - tail_first) {}

  /// Valid until the next call.
  double* at(Count offset, Index count) {
    if (offset >= own_first_ && offset < own_end_) return &target_[offset];
    if (offset >= tail_first_) return &tail_[offset - tail_first_];
    places_.emplace_back(offset, count);
    waiting_.resize(waiting_.size() + count);
    return &waiting_[waiting_.size() - count];
  }

  void flush() {
    const double* value = waiting_.data();
    for (const auto& [offset, count] : places_) {
      for (Index index = 0; index < count; ++index) target_[offset + index] += *value++;
    }
    for (std::size_t index = 0; index < tail_.size(); ++index) target_[tail_first_ + index] += tail_[index];
  }

 private:
  std::span<double> target_;
  Count own_first_;
  Count own_end_;
  Count tail_first_;
  std::vector<double> tail_;
  std::vector<std::pair<Count, Index>> places_;
  std::vector<double> waiting_;
};

template <Index kRows, Index kColumns>
void add_outer_product(double* __restrict block, const double* rows, const double* columns) {
#pragma GCC unroll 3
  for (Index row = 0; row < kRows; ++row) {
#pragma GCC unroll 3
    for (Index column = 0; column < kColumns; ++column) block[row * kColumns + column] += rows[row] * columns[column];
  }
}

class ChunkAssembler {
 public:
  ChunkAssembler(System& system, Index first, Index end, Index tail)
      : system_(system),
        plan_(system.plan),
        matrix_(system.normals->matrix),
        entries_(matrix_.values(), matrix_.column_offset(first), matrix_.column_offset(end),
                 matrix_.column_offset(tail)),
        right_side_(system.normals->right_side, plan_.first_unknown[first], plan_.first_unknown[end],
                    plan_.first_unknown[tail]) {}

  void add(Equations& equations) {
    for (Index row = 0; row < equations.size(); ++row) {
      system_.misclosures[equations.observation(row)] = static_cast<float>(equations.misclosure(row));
    }
    if (equations.size() == 1) {
      add_single(equations.parts(0), equations.misclosure(0));
    } else {
      add_group(equations);
    }
  }

  void flush() {
    entries_.flush();
    right_side_.flush();
    system_.normals->weighted_squares += weighted_squares_;
  }

 private:
  void add_single(std::span<const Part> parts, double misclosure) {
    weighted_squares_ += square(misclosure);
    for (const Part& column : parts) {
      double* right = right_side_.at(plan_.first_unknown[column.at], column.width);
      for (Index within = 0; within < column.width; ++within) right[within] += column.coefficients[within] * misclosure;
      for (const Part& row : parts) {
        if (row.at >= column.at) add_block(row, column);
      }
    }
  }

  void add_block(const Part& row, const Part& column) {
    const Count offset = row.at == column.at ? matrix_.column_offset(row.at) : matrix_.offset(row.at, column.at);
    double* block = entries_.at(offset, row.width * column.width);
    if (row.width == 3 && column.width == 3)
      return add_outer_product<3, 3>(block, row.coefficients.data(), column.coefficients.data());
    for (Index i = 0; i < row.width; ++i) {
      for (Index j = 0; j < column.width; ++j) *block++ += row.coefficients[i] * column.coefficients[j];
    }
  }

  /// Forms [PA | Pl] and then Aᵀ[PA | Pl] on the group's own columns, using that the rows of A are sparse.
  void add_group(Equations& equations) {
    const Count columns = equations.number_columns();
    const Count stride = columns + 1;
    local_.assign(columns * stride, 0.0);
    for (Index row = 0; row < equations.size(); ++row) {
      weighted_.assign(stride, 0.0);
      for (Index other = 0; other < equations.size(); ++other) {
        const double weight = equations.weight(row, other);
        weighted_[columns] += weight * equations.misclosure(other);
        for (const Part& part : equations.parts(other)) {
          for (Index within = 0; within < part.width; ++within)
            weighted_[part.column + within] += weight * part.coefficients[within];
        }
      }
      weighted_squares_ += equations.misclosure(row) * weighted_[columns];
      for (const Part& part : equations.parts(row)) {
        for (Index within = 0; within < part.width; ++within) {
          double* target = &local_[(part.column + within) * stride];
          for (Count column = 0; column < stride; ++column)
            target[column] += part.coefficients[within] * weighted_[column];
        }
      }
    }
    for (const Equations::Node& row : equations.nodes()) {
      double* right = right_side_.at(plan_.first_unknown[row.at], row.width);
      for (Index i = 0; i < row.width; ++i) right[i] += local_[(row.column + i) * stride + columns];
      for (const Equations::Node& column : equations.nodes()) {
        if (column.at > row.at) break;
        double* block = entries_.at(matrix_.offset(row.at, column.at), row.width * column.width);
        for (Index i = 0; i < row.width; ++i) {
          for (Index j = 0; j < column.width; ++j) *block++ += local_[(row.column + i) * stride + column.column + j];
        }
      }
    }
  }

  System& system_;
  const EliminationPlan& plan_;
  BlockMatrix& matrix_;
  Accumulator entries_;
  Accumulator right_side_;
  double weighted_squares_ = 0;
  std::vector<double> weighted_;
  std::vector<double> local_;
};

/// With δ the corrections so far, lᵀPl loses δᵀ(2b − Nδ).
void add_contribution(System& system, const Contribution& contribution) {
  NormalEquations& normals = *system.normals;
  const Estimate& estimate = system.problem.estimate;
  const std::vector<double> loads = estimate.loads_of(contribution);
  std::vector<Index> unknowns(loads.size());
  normals.weighted_squares += contribution.weighted_squares;
  for (std::size_t index = 0; index < unknowns.size(); ++index) {
    unknowns[index] = system.unknowns.of(contribution.unknowns[index]);
    normals.weighted_squares -=
        estimate.correction(contribution.unknowns[index]) * (contribution.right_side[index] + loads[index]);
    if (unknowns[index] != kNone) normals.right_side[unknowns[index]] += loads[index];
  }
  for (const auto& [row, column, value] : contribution.entries) {
    if (unknowns[row] != kNone && unknowns[column] != kNone) normals.matrix.add(unknowns[row], unknowns[column], value);
  }
}

}  // namespace

void assemble_normals(System& system) {
  constexpr Index kChunksAtOnce = 16;
  const Index positions = system.plan.node_count();
  const Index chunks = system.sweep->chunk_count();
  const Index tail = std::max(positions - 32, 0);
  NormalEquations& normals = *system.normals;
  normals.matrix.set_zero();
  std::ranges::fill(normals.right_side, 0.0);
  normals.weighted_squares = 0;
  for (Index wave = 0; wave < chunks; wave += kChunksAtOnce) {
    report(system.problem.options.factor.progress, "assembling", static_cast<double>(wave) / chunks);
    const auto assemblers = parallel_pieces(std::min(kChunksAtOnce, chunks - wave), 1, [&](Index piece, Index /*end*/) {
      const Index first = (wave + piece) * Sweep::kChunkPositions;
      auto assembler =
          std::make_unique<ChunkAssembler>(system, first, std::min(first + Sweep::kChunkPositions, positions), tail);
      system.sweep->visit_chunk(wave + piece, [&](Equations& equations) { assembler->add(equations); });
      return assembler;
    });
    for (const auto& assembler : assemblers) assembler->flush();
  }
  for (const Contribution& contribution : system.problem.network.contributions) add_contribution(system, contribution);
}

}  // namespace struve
