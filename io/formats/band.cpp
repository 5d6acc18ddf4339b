#include "io/formats/band.hpp"

#include <fmt/core.h>

#include <numeric>

namespace struve {
namespace {

/// Some consecutive rows and columns of a band matrix.
class Band {
 public:
  Band(std::span<const double> values, std::span<const double> units, Index band)
      : values_(values), units_(units), whole_(size_of(units)), size_(whole_), band_(band) {
    if (std::ssize(values) != entries(whole_)) {
      throw InputError(fmt::format("the matrix of {} observations needs {} numbers, and has {}", whole_,
                                   entries(whole_), values.size()));
    }
  }

  [[nodiscard]] Band block(Index start, Index end) const {
    if (end - start > NetworkBuilder::kLargestGroup) {
      throw InputError(
          fmt::format("a correlated group has more than the limit of {} members", NetworkBuilder::kLargestGroup));
    }
    Band part = *this;
    part.start_ += start;
    part.size_ = end - start;
    return part;
  }
  [[nodiscard]] Index size() const { return size_; }
  /// The entries right of the diagonal in a row.
  [[nodiscard]] Index reach(Index row) const { return std::min(band_, size_ - 1 - row); }
  /// The entry so many steps right of the diagonal.
  [[nodiscard]] double at(Index row, Index step) const {
    row += start_;
    return values_[values_.size() - entries(whole_ - row) + step] * units_[row] * units_[row + step];
  }

  [[nodiscard]] SquareMatrix dense() const {
    SquareMatrix matrix(size_);
    for (Index row = 0; row < size_; ++row) {
      for (Index step = 0; step <= reach(row); ++step)
        matrix(row, row + step) = matrix(row + step, row) = at(row, step);
    }
    return matrix;
  }

  /// By Cholesky's method, whose factor L has the same band. A row needs only the last `band` rows of L.
  [[nodiscard]] bool is_definite() const {
    constexpr double kLeastPivot = 1e-13;  // of the diagonal, as for a dense matrix
    const Index width = reach(0) + 1;
    SquareMatrix recent(width);  // L(row, column) is at (row % width, row − column)
    for (Index row = 0; row < size_; ++row) {
      double* own = &recent(row % width, 0);
      const Index longest = std::min(row, width - 1);
      for (Index step = longest; step >= 0; --step) {
        const double* other = &recent((row - step) % width, 0);
        const double rest =
            at(row - step, step) - std::transform_reduce(own + step + 1, own + longest + 1, other + 1, 0.0);
        if (step == 0 && !(rest > kLeastPivot * std::abs(at(row, 0)))) return false;
        own[step] = step == 0 ? std::sqrt(rest) : rest / other[0];
      }
    }
    return true;
  }

 private:
  [[nodiscard]] Count entries(Count rows) const {
    const Count band = std::min<Count>(band_, std::max<Count>(rows - 1, 0));
    return rows * (band + 1) - band * (band + 1) / 2;
  }

  std::span<const double> values_;
  std::span<const double> units_;
  Index whole_;
  Index start_ = 0;
  Index size_;
  Index band_;
};

/// Writes the correlations straight into the network's triangle.
void correlate_narrow(NetworkBuilder& builder, Index first, const Band& band) {
  Network& network = builder.network();
  if (!band.is_definite()) {
    bool used = false;
    builder.amend(first, first + band.size(), [&](Observation& member) {
      member.sigma = 1;
      used = used || !member.ignored;
    });
    if (used) builder.fault("the covariance matrix is singular or not positive definite");
    return;
  }
  network.correlated.push_back({first, band.size(), std::ssize(network.correlations)});
  Index row = 0;
  builder.amend(first, first + band.size(), [&](Observation& member) {
    member.sigma = std::sqrt(band.at(row, 0));
    member.correlated = true;
    network.correlations.resize(network.correlations.size() + row);
    for (Index step = 1; step <= std::min(row, band.reach(0)); ++step) {
      network.correlations[network.correlations.size() - step] =
          band.at(row - step, step) / (member.sigma * std::sqrt(band.at(row - step, 0)));
    }
    ++row;
  });
}

}  // namespace

SquareMatrix from_upper_band(std::span<const double> values, std::span<const double> units, Index band) {
  return Band(values, units, band).block(0, size_of(units)).dense();
}

/// A band usually falls into small independent blocks, and each becomes a group. A vector stays together.
void correlate_band(Reading& reading, Index first, std::span<const double> values, std::span<const double> units,
                    Index band) {
  constexpr Index kNarrow = 8;  // rows for each diagonal; a wider band is quicker through the dense kernels
  const Band whole(values, units, band);
  const auto& members = std::as_const(reading.builder.network()).observations;
  for (Index start = 0, end = 1; start < whole.size(); start = end++) {
    for (Index row = start; row < end; ++row) {
      for (Index step = end - row; step <= whole.reach(row); ++step) {
        if (whole.at(row, step) != 0) end = row + step + 1;
      }
      if (row + 1 == end && end < whole.size() && continues_vector(members[first + row], members[first + end])) ++end;
    }
    const Band block = whole.block(start, end);
    const bool narrow = block.size() >= kNarrow * (block.reach(0) + 1);
    reading.expect_group(block.size(), narrow ? 0 : Reading::kDenseCopies);
    if (narrow) {
      correlate_narrow(reading.builder, first + start, block);
    } else {
      reading.builder.correlate(first + start, block.dense());
    }
  }
}

}  // namespace struve
