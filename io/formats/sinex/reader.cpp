// What a SINEX solution means to the adjustment: observed positions with their covariance, or, where its normal
// equations have no inverse, a contribution.

#include <fmt/core.h>

#include "io/formats/job.hpp"
#include "io/formats/sinex/marks.hpp"
#include "io/formats/sinex/normals.hpp"
#include "io/formats/sinex/sinex.hpp"
#include "io/geodesy/epoch.hpp"
#include "io/text/words.hpp"

namespace struve {
namespace sinex {
namespace {

/// Stands for a sigma of zero, which is how some files give the stations that they held fixed. Metres.
constexpr double kHeldSigma = 1e-6;

/// A contribution refers to the given coordinates, along their own axes; SINEX to x₀, along X, Y and Z. With R the
/// rotation and d = R(x₀ − x₁), N becomes R N Rᵀ and b becomes R b + N d. The x₀ are the positions from `first` on.
void refer_to_given(Network& network, Contribution& contribution, Index first) {
  constexpr double kFar = 3;  // metres; the axes are straight to 1 µm so far
  const Network& built = network;
  const Index size = size_of(contribution.right_side);
  SquareMatrix matrix(size);
  for (const auto& [row, column, value] : std::exchange(contribution.entries, {}))
    matrix(row, column) = matrix(column, row) = value;
  std::vector<double>& loads = contribution.right_side;
  std::vector<double> offsets;
  for (Index start = 0; start < size; start += 3) {
    const Index index = built.observations[first + start].from;
    Station& station = network.stations[index];
    const Vector3 origin{built.observations[first + start].value, built.observations[first + start + 1].value,
                         built.observations[first + start + 2].value};
    if (station.fixed == 0 && norm(origin - network.ellipsoid->geocentric(station.given)) > kFar)
      station.given = network.ellipsoid->geographic(origin);
    const LocalFrame frame = network.ellipsoid->frame_at(station.given);
    const auto rotate = [&](double& x, double& y, double& z) {
      if (!station.geocentric_axes) std::tie(x, y, z) = std::tuple_cat(frame.to_local({x, y, z}));
    };
    Vector3 offset = origin - network.ellipsoid->geocentric(station.given);
    rotate(offset[0], offset[1], offset[2]);
    offsets.insert(offsets.end(), offset.begin(), offset.end());
    rotate(loads[start], loads[start + 1], loads[start + 2]);
    for (Index other = 0; other < size; ++other)
      rotate(matrix(start, other), matrix(start + 1, other), matrix(start + 2, other));
    for (Index other = 0; other < size; ++other)
      rotate(matrix(other, start), matrix(other, start + 1), matrix(other, start + 2));
    for (int axis = 0; axis < 3; ++axis) contribution.unknowns[start + axis] = {index, axis};
  }
  for (Index row = 0; row < size; ++row) {
    double moved = 0;
    for (Index column = 0; column < size; ++column) {
      moved += matrix(row, column) * offsets[column];
      if (column <= row && matrix(row, column) != 0) contribution.entries.push_back({row, column, matrix(row, column)});
    }
    contribution.weighted_squares += offsets[row] * (2 * loads[row] + moved);
    loads[row] += moved;
  }
}

class Reader {
 public:
  Reader(Solution solution, Reading& reading)
      : solution_(std::move(solution)),
        reading_(reading),
        builder_(reading.builder),
        archive_(reading.state<Archive>()),
        name_(builder_.network().sources.back().name),
        epoch_(reading.options.epoch),
        first_(builder_.observation_count()) {}

  void read() {
    reading_.set_line(0);
    if (solution_.normals.has_value() == solution_.right_side.empty())
      throw InputError("normal equations need both their vector and their matrix");
    choose_parameters(solution_.normals ? solution_.right_side : solution_.estimates,
                      solution_.normals ? solution_.normals : solution_.matrix);
    marks_ = find_marks(solution_, parameters_, reading_);
    builder_.date_source(solution_.frame, NAN);
    const bool asked = reading_.options.unconstrain || archive_.file().unconstrain;
    const bool frees = asked && solution_.matrix && solution_.constraints && solution_.constraints->size() > 0;
    if (asked && !frees && !solution_.normals)
      builder_.warn(name_ + " has no matrix of constraints to remove, and is used as it stands");
    if (solution_.normals) {
      add_normals(given_normals(), false);
    } else if (frees) {
      add_normals(freed_normals(), true);
    } else if (solution_.matrix && solution_.matrix->kind == Triangle::Kind::weights) {
      add_normals({dense(*solution_.matrix, indices_), std::vector<double>(indices_.size()), values()}, false);
    } else {
      add_estimates();
    }
  }

 private:
  /// A file that was cut down may leave indices unused.
  void choose_parameters(const std::vector<Parameter>& all, const std::optional<Triangle>& matrix) {
    for (Index index = 0; index < std::max(size_of(all), matrix ? matrix->size() : 0); ++index) {
      if (index < size_of(all) && !all[index].type.empty()) {
        indices_.push_back(index);
        parameters_.push_back(all[index]);
      } else if (matrix && ((*matrix)(index, index) != 0 || index + 1 == matrix->size())) {
        reading_.set_line(matrix->line);
        throw InputError(fmt::format("the matrix has a row {}, and there is no such parameter", index + 1));
      }
    }
  }

  [[nodiscard]] std::vector<double> values() const {
    std::vector<double> result;
    for (const Parameter& own : parameters_) result.push_back(own.value);
    return result;
  }

  /// `copies` of it are held at once while it is worked on.
  SquareMatrix allocate(Index size, Count copies) {
    if (size > NetworkBuilder::kLargestGroup)
      throw InputError(fmt::format("its matrix has {} rows, and the limit is {}", size, NetworkBuilder::kLargestGroup));
    require_room(reading_, copies * size * size);
    return SquareMatrix(size);
  }

  SquareMatrix dense(const Triangle& triangle, std::span<const Index> indices) {
    SquareMatrix matrix = allocate(size_of(indices), 5);
    for (Index row = 0; row < matrix.size(); ++row) {
      for (Index column = 0; column <= row; ++column)
        matrix(row, column) = matrix(column, row) = triangle(indices[row], indices[column]);
    }
    return matrix;
  }

  SquareMatrix weights(const Triangle& triangle, std::span<const Index> indices) {
    SquareMatrix matrix = dense(triangle, indices);
    if (triangle.kind == Triangle::Kind::weights) return matrix;
    std::optional<SquareMatrix> inverse = invert_definite(matrix);
    if (inverse) return std::move(*inverse);
    reading_.set_line(triangle.line);
    throw InputError(
        "this matrix has no inverse, so the constraints cannot be removed; the file can be used as it stands");
  }

  /// For each parameter its index among the a priori values, or kNone. Those of one name come in the same order.
  [[nodiscard]] std::vector<Index> a_priori_indices() const {
    std::multimap<std::pair<std::string, Site>, Index> by_name;
    for (Index index = 0; index < size_of(solution_.a_priori); ++index)
      by_name.emplace(std::pair(solution_.a_priori[index].type, solution_.a_priori[index].site), index);
    std::vector<Index> result;
    for (const Parameter& own : parameters_) {
      auto [found, end] = by_name.equal_range({own.type, own.site});
      const auto same_epoch = std::find_if(
          found, end, [&](const auto& entry) { return solution_.a_priori[entry.second].epoch == own.epoch; });
      if (same_epoch != end) found = same_epoch;
      result.push_back(found == end ? kNone : found->second);
      if (found != end) by_name.erase(found);
    }
    return result;
  }

  /// The format leaves the variance factor out of N, though it is in every covariance.
  Normals given_normals() {
    if (!(solution_.variance_factor > 0)) throw InputError("the variance factor must be above zero");
    Normals normals{dense(*solution_.normals, indices_), values(), std::vector<double>(indices_.size())};
    for (double& value : std::span(normals.matrix.data(), indices_.size() * indices_.size()))
      value /= solution_.variance_factor;
    for (double& value : normals.right_side) value /= solution_.variance_factor;
    const std::vector<Index> a_priori = a_priori_indices();
    for (Index index = 0; index < size_of(a_priori); ++index) {
      const Parameter& own = parameters_[index];
      if (a_priori[index] != kNone) {
        normals.origin[index] = solution_.a_priori[a_priori[index]].value;
      } else if (own.type.starts_with("STA") || own.type.starts_with("VEL")) {
        reading_.set_line(own.line);
        throw InputError(fmt::format("{} of {} has no a priori value for the normal equations to refer to", own.type,
                                     own.site.code));
      }
    }
    return normals;
  }

  /// N = C⁻¹ − K⁻¹. About the estimates x, the right side is K⁻¹ (x − x₀).
  Normals freed_normals() {
    Normals normals{weights(*solution_.matrix, indices_), std::vector<double>(indices_.size()), values()};
    std::vector<Index> constrained;
    std::vector<Index> rows;
    const std::vector<Index> a_priori = a_priori_indices();
    for (Index index = 0; index < size_of(a_priori); ++index) {
      if (a_priori[index] == kNone || (*solution_.constraints)(a_priori[index], a_priori[index]) == 0) continue;
      constrained.push_back(index);
      rows.push_back(a_priori[index]);
    }
    if (rows.empty()) throw InputError("its constraints belong to none of its estimates, so they cannot be removed");
    const SquareMatrix removed = weights(*solution_.constraints, rows);
    for (Index row = 0; row < removed.size(); ++row) {
      for (Index column = 0; column < removed.size(); ++column) {
        normals.matrix(constrained[row], constrained[column]) -= removed(row, column);
        normals.right_side[constrained[row]] +=
            removed(row, column) * (normals.origin[constrained[column]] - solution_.a_priori[rows[column]].value);
      }
    }
    builder_.network().operations.push_back({"a priori constraints removed from " + name_, size_of(marks_)});
    return normals;
  }

  /// From the mark's own epoch to the one that is asked for; 0 if it is not moved here.
  [[nodiscard]] double years(const Mark& mark) const {
    return mark.has_velocity() && !std::isnan(epoch_ - mark.epoch) ? epoch_ - mark.epoch : 0;
  }

  /// Three values a mark. An ignored position only says to what normal equations refer.
  void add_positions(std::span<const double> positions, bool ignored) {
    Count moved = 0;
    for (std::size_t number = 0; number < marks_.size(); ++number) {
      const Mark& mark = marks_[number];
      reading_.set_line(mark.line);
      builder_.date_records({}, years(mark) != 0 ? epoch_ : mark.epoch, mark.date);
      moved += years(mark) != 0 ? 1 : 0;
      const Vector3 position{positions[3 * number], positions[3 * number + 1], positions[3 * number + 2]};
      if (!(std::abs(norm(position) - kMeanEarthRadius) < 1e5))
        throw InputError(fmt::format("{} is not on the surface of the earth", mark.id));
      archive_.observed_places.push_back(builder_.observation_count());
      const Index station = reading_.implied_station(mark.id);
      for (int axis = 0; axis < 3; ++axis)
        builder_.add({.value = position[axis],
                      .sigma = 1,
                      .from = station,
                      .kind = kind_after(Kind::x, axis),
                      .ignored = ignored});
    }
    builder_.date_records({}, NAN);
    if (moved > 0)
      builder_.network().operations.push_back(
          {fmt::format("velocities of {} to {}", name_, format_epoch(epoch_)), moved});
  }

  void add_velocities(std::span<const double> all) {
    for (Index number = 0; number < size_of(marks_); ++number) {
      const auto [x, y, z] = marks_[number].velocity;
      if (x != kNone)
        archive_.velocities.push_back(
            {.position = first_ + 3 * number, .source = builder_.place().source, .value = {all[x], all[y], all[z]}});
    }
  }

  /// x + t v, with the covariance J C Jᵀ for J = [I, t I]. Other parameters are simply left out.
  template <class Covariance>
  void add_estimates(std::span<const double> all, const Covariance& covariance, Index marks_together) {
    std::vector<double> positions;
    for (const Mark& mark : marks_) {
      for (int axis = 0; axis < 3; ++axis)
        positions.push_back(all[mark.position[axis]] + (years(mark) != 0 ? years(mark) * all[mark.velocity[axis]] : 0));
    }
    add_positions(positions, false);
    add_velocities(all);
    const auto with_parameter = [&](Index row, Index parameter) {
      const Mark& mark = marks_[row / 3];
      return covariance(mark.position[row % 3], parameter) +
             (years(mark) != 0 ? years(mark) * covariance(mark.velocity[row % 3], parameter) : 0);
    };
    Count held = 0;
    for (Index start = 0; start < size_of(positions); start += 3 * marks_together) {
      SquareMatrix matrix = marks_together == 1 ? SquareMatrix(3) : allocate(3 * marks_together, 3);
      for (Index row = 0; row < matrix.size(); ++row) {
        for (Index column = 0; column <= row; ++column) {
          const Mark& mark = marks_[(start + column) / 3];
          matrix(row, column) = matrix(column, row) =
              with_parameter(start + row, mark.position[column % 3]) +
              (years(mark) != 0 ? years(mark) * with_parameter(start + row, mark.velocity[column % 3]) : 0);
        }
        if (matrix(row, row) != 0 || parameters_[marks_[(start + row) / 3].position[row % 3]].sigma != 0) continue;
        matrix(row, row) = square(kHeldSigma);
        ++held;
      }
      reading_.set_line(marks_together > 1 && solution_.matrix ? solution_.matrix->line : marks_[start / 3].line);
      if (marks_together > 1) solution_.matrix.reset();  // room for its factorization
      builder_.correlate(first_ + start, matrix);
    }
    if (held > 0)
      builder_.warn(
          fmt::format("{} has {} with a sigma of zero, taken as {} m", name_, counted(held, "coordinate"), kHeldSigma));
  }

  void add_estimates() {
    if (!solution_.matrix) {
      for (const Parameter& own : parameters_) {
        reading_.set_line(own.line);
        if (!(own.sigma >= 0) && (own.type.starts_with("STA") || own.type.starts_with("VEL")))
          throw InputError("the sigma is missing or negative");
      }
      return add_estimates(
          values(), [&](Index row, Index column) { return row == column ? square(parameters_[row].sigma) : 0; }, 1);
    }
    const auto covariance = [&](Index row, Index column) {
      return (*solution_.matrix)(indices_[row], indices_[column]);
    };
    for (const Mark& mark : marks_) {
      const double ratio =
          std::sqrt(covariance(mark.position[0], mark.position[0])) / parameters_[mark.position[0]].sigma;
      if (!(std::abs(ratio - 1) > 0.02) || std::isinf(ratio)) continue;
      builder_.warn(fmt::format("{}: the matrix gives {} a sigma {:.3g} times that of its own line; the matrix counts",
                                name_, mark.id, ratio));
      break;
    }
    add_estimates(values(), covariance, size_of(marks_));
  }

  /// Freed normal equations are a difference of large numbers, and can be trusted only if they are clearly definite.
  void add_normals(Normals normals, bool freed) {
    solution_.normals.reset();
    solution_.constraints.reset();
    solution_.matrix.reset();
    if (const std::optional<SquareMatrix> covariance = normals.covariance()) {
      const std::vector<double> all = normals.solution(*covariance);
      normals = {};
      return add_estimates(all, *covariance, size_of(marks_));
    }
    if (freed)
      throw InputError(
          "without its constraints the normal matrix is not positive definite, so they cannot be removed; the file can "
          "be used as it stands");
    std::vector<Index> kept;
    for (const Mark& mark : marks_) {
      for (int axis = 0; axis < 3 && years(mark) != 0; ++axis)
        normals.advance(mark.position[axis], mark.velocity[axis], years(mark));
      kept.insert(kept.end(), mark.position.begin(), mark.position.end());
    }
    normals = normals.reduced_to(kept);
    add_contribution(normals);
  }

  void add_contribution(const Normals& normals) {
    const auto [rank, squares] = normals.content();
    add_positions(normals.origin, true);
    Network& network = builder_.network();
    Contribution contribution{.right_side = normals.right_side, .weighted_squares = squares, .redundancy = rank};
    for (Index row = 0; row < normals.matrix.size(); ++row) {
      contribution.unknowns.push_back({std::as_const(network).observations[first_ + row].from, row % 3});
      for (Index column = 0; column <= row; ++column)
        contribution.entries.push_back({row, column, normals.matrix(row, column)});
    }
    archive_.last_steps.emplace_back([number = network.contributions.size(), first = first_](Network& whole) {
      refer_to_given(whole, whole.contributions[number], first);
    });
    network.contributions.push_back(std::move(contribution));
    const ReadOptions& options = reading_.options;
    const bool reweighted =
        options.gnss != GnssWeighting{} || options.gnss_horizontal != 1 || options.gnss_vertical != 1;
    if (archive_.file().group != 0 || reweighted)
      builder_.warn(fmt::format(
          "{} has singular normal equations, which the {} do not reach; multiplier= on its include line does", name_,
          reweighted ? "options for GNSS weights" : "settings of a group"));
  }

  Solution solution_;
  Reading& reading_;
  NetworkBuilder& builder_;
  Archive& archive_;
  std::string name_;
  double epoch_;
  Index first_;
  std::vector<Parameter> parameters_;
  std::vector<Index> indices_;  // of the parameters, in the file
  std::vector<Mark> marks_;
};

bool recognise(std::string_view head) {
  head = trim(head);
  return head.starts_with("%=SNX") || head.starts_with("+SOLUTION/DISCONTINUITY");
}

void preview(TextReader& /*text*/, Reading& reading) { reading.state<Archive>().needs_ellipsoid = true; }

void read(TextReader& text, Reading& reading) {
  NetworkBuilder& builder = reading.builder;
  if (!builder.has_surface()) builder.set_surface(ellipsoid_named("GRS80"));
  if (!builder.network().ellipsoid)
    throw InputError("SINEX needs a network on an ellipsoid, and this one is on the plane");
  Solution solution = parse(text, reading);
  if (builder.has_faults()) builder.throw_faults();  // a line that was not read would only bring more
  Reader(std::move(solution), reading).read();
}

}  // namespace
}  // namespace sinex

constinit const Format kSinexFormat{"SINEX", sinex::recognise, sinex::read, sinex::preview};

Discontinuities read_discontinuities(TextReader& text, Reading& reading) {
  sinex::Solution solution = sinex::parse(text, reading);
  if (solution.discontinuities.empty())
    reading.builder.warn(reading.builder.network().sources.back().name +
                         " gives no site more than one span in SOLUTION/DISCONTINUITY");
  return std::move(solution.discontinuities);
}

}  // namespace struve
