#include "solver/classic/level.hpp"

#include <fmt/core.h>

#include "solver/linear/inverse_front.hpp"
#include "solver/linear/normal_source.hpp"
#include "struve/errors.hpp"
#include "support/resources.hpp"

namespace struve {
namespace {

constexpr std::string_view kMultiplierPrefix = "\tmotion ";

std::vector<Index> rows_in_front(const RowMap& map, const EliminationPlan& plan, std::span<const Index> unknowns) {
  std::vector<Index> rows;
  for (const Index unknown : unknowns) {
    const Index at = plan.position_of_unknown(unknown);
    rows.push_back(map.row(at) + unknown - plan.first_unknown[at]);
  }
  return rows;
}

std::vector<Index> find_all(const NameTable& names, const NameTable& wanted) {
  std::vector<Index> numbers(wanted.size());
  for (Index index = 0; index < wanted.size(); ++index) numbers[index] = names.find(wanted[index]);
  return numbers;
}

void insert_all(NameTable& names, const NameTable& more) {
  for (Index index = 0; index < more.size(); ++index) names.insert(more[index]);
}

}  // namespace

NamedUnknown NamedUnknown::of(const Network& network, const Unknown& unknown) {
  if (unknown.station == kNone) return {std::string(network.parameter_names[unknown.parameter])};
  return {std::string(network.station_names[unknown.station]), unknown.axis};
}

Unknown NamedUnknown::in(const Network& network) const {
  if (axis == kNone) return {.parameter = network.parameter_names.find(id)};
  return {network.station_names.find(id), axis};
}

std::string multiplier_name(Index motion) { return fmt::format("{}{}", kMultiplierPrefix, motion + 1); }

class Level::Source final : public NormalSource {
 public:
  explicit Source(const Level& level) : level_(level) {}

  void add_to(FrontSum& sum) override {
    for (std::size_t part = 0; part < level_.parts_.size(); ++part) {
      if (level_.members_[part].front == sum.front()) add(level_.parts_[part], level_.members_[part], sum);
    }
  }
  [[nodiscard]] BlockMatrix pattern() const override { throw Error("a join never holds its matrix whole"); }

 private:
  void add(const Buffer& part, const Member& member, FrontSum& sum) const {
    std::vector<Index> numbers;
    for (const Unknown& unknown : member.unknowns) numbers.push_back(level_.number_of(unknown));
    const std::vector<Index> rows = rows_in_front(sum.map, level_.plan_, numbers);
    std::vector<double> buffer;
    for (Index row = 0; row < part.matrix.size(); ++row) {
      sum.right_side[rows[row]] += part.right_side[row];
      for (Index column = 0; const double value : part.matrix.row(row, buffer)) {
        const Index other = rows[column++];
        sum.add(std::max(rows[row], other), std::min(rows[row], other), value);
      }
    }
  }

  const Level& level_;
};

Level::Level(std::vector<Buffer> parts, const AdjustOptions& options, const std::vector<NamedUnknown>* holds)
    : parts_(std::move(parts)),
      options_(options),
      sum_(add_buffers(parts_, false)),
      is_last_(holds != nullptr),
      held_(3 * sum_.stations.size() + sum_.parameters.size()),
      local_(sum_.stations.size()),
      station_sharers_(sum_.stations.size()),
      parameter_sharers_(sum_.parameters.size()),
      numbers_(held_.size(), kNone) {
  enter_parts();
  if (is_last_) {
    for (const NamedUnknown& hold : *holds) {
      const Unknown own = hold.in(sum_);
      if (own.station != kNone || own.parameter != kNone) held_[slot_of(own)] = true;
    }
    for (Index index = 0; index < size_of(sum_.parameters); ++index) {
      if (sum_.parameter_names[index].starts_with(kMultiplierPrefix)) held_[slot_of({.parameter = index})] = true;
    }
    add_spectator();
  }
  order();
  factorize();
}

void Level::enter_parts() {
  for (const Buffer& part : parts_) {
    const Member& member = members_.emplace_back(Member{find_all(sum_.station_names, part.network.station_names),
                                                        find_all(sum_.parameter_names, part.network.parameter_names),
                                                        unknowns_in(sum_, part)});
    for (Index own = 0; own < size_of(member.stations); ++own) {
      LocalNormals& local = local_[member.stations[own]];
      std::ranges::transform(local, part.local[own], local.begin(), std::plus());
      station_sharers_[member.stations[own]] += part.station_sharers[own];
    }
    for (Index own = 0; own < size_of(member.parameters); ++own)
      parameter_sharers_[member.parameters[own]] += part.parameter_sharers[own];
    for (const Unknown& unknown : member.unknowns) numbers_[slot_of(unknown)] = 0;
  }
  const auto release = [](auto& listed, const std::vector<Index>& sharers) {
    for (Index index = 0; index < size_of(listed); ++index) {
      if (listed[index].outer != kAlwaysOuter && sharers[index] >= listed[index].outer) listed[index].outer = 0;
    }
  };
  release(sum_.stations, station_sharers_);
  release(sum_.parameters, parameter_sharers_);
}

/// A part without equations, on all that was kept outer.
void Level::add_spectator() {
  Buffer& part = parts_.emplace_back();
  Member& member = members_.emplace_back();
  const auto enter = [&](const Unknown& own, const Unknown& in_sum) {
    if (number_of(in_sum) == kNone) return;
    part.unknowns.push_back(own);
    member.unknowns.push_back(in_sum);
  };
  for (Index station = 0; station < size_of(sum_.stations); ++station) {
    if (sum_.stations[station].outer != kAlwaysOuter) continue;
    member.stations.push_back(station);
    const Index own = part.network.station_names.insert(sum_.station_names[station]);
    for (int axis = 0; axis < 3; ++axis) enter({own, axis}, {station, axis});
  }
  for (Index index = 0; index < size_of(sum_.parameters); ++index) {
    if (sum_.parameters[index].outer != kAlwaysOuter) continue;
    member.parameters.push_back(index);
    enter({.parameter = part.network.parameter_names.insert(sum_.parameter_names[index])}, {.parameter = index});
  }
}

bool Level::stays_outer(const Unknown& unknown) const {
  if (is_last_) return held_[slot_of(unknown)];
  return (unknown.station == kNone ? sum_.parameters[unknown.parameter].outer : sum_.stations[unknown.station].outer) >
         0;
}

Axes Level::free_axes(Index station) const {
  Axes axes = 0;
  for (int axis = 0; axis < 3; ++axis) axes |= number_of({station, axis}) != kNone ? axis_bit(axis) : 0;
  return axes;
}

void Level::order() {
  constexpr std::size_t kWidest = EliminationPlan::kMostPivots / 4;
  // A part that has one axis of a station counts as having all, so that its front gives the station's whole errors.
  const auto owner_of = [&](const Unknown& own) { return slot_of({own.station, 0, own.parameter}); };
  std::vector<std::vector<Index>> users(numbers_.size());
  std::vector<Unknown> all;
  for (Index part = 0; part < size_of(members_); ++part) {
    for (const Unknown& unknown : members_[part].unknowns) {
      std::vector<Index>& own = users[owner_of(unknown)];
      if (own.empty() || own.back() != part) own.push_back(part);
      all.push_back(unknown);
    }
  }
  sort_distinct(all);
  std::map<std::pair<bool, std::vector<Index>>, std::vector<Unknown>> alike;
  for (const Unknown& unknown : all) alike[{stays_outer(unknown), users[owner_of(unknown)]}].push_back(unknown);

  BlockGraph blocks;
  std::vector<std::span<const Unknown>> nodes;
  std::vector<std::vector<Index>> cliques(members_.size());
  for (const auto& [kind, unknowns] : alike) {
    for (std::size_t first = 0; first < unknowns.size(); first += kWidest) {
      if (kind.first) blocks.outer.push_back(size_of(nodes));
      for (const Index part : kind.second) cliques[part].push_back(size_of(nodes));
      nodes.push_back(std::span(unknowns).subspan(first, std::min(kWidest, unknowns.size() - first)));
      blocks.width.push_back(static_cast<std::uint8_t>(nodes.back().size()));
    }
  }
  blocks.graph = make_graph(size_of(nodes), [&](const auto& join) {
    for (const std::vector<Index>& clique : cliques) {
      for (std::size_t later = 1; later < clique.size(); ++later) {
        for (std::size_t earlier = 0; earlier < later; ++earlier) join(clique[earlier], clique[later]);
      }
    }
  });
  plan_ = plan_elimination(blocks);

  outer_.resize(plan_.outer_count());
  for (Index node = 0; node < size_of(nodes); ++node) {
    for (Index number = plan_.first_unknown[plan_.position[node]]; const Unknown& unknown : nodes[node]) {
      if (number >= plan_.inner_count()) outer_[number - plan_.inner_count()] = unknown;
      numbers_[slot_of(unknown)] = number++;
    }
  }
  for (std::size_t part = 0; part < members_.size(); ++part) {
    if (cliques[part].empty()) continue;
    const Index first = std::ranges::min(cliques[part], {}, [&](Index node) { return plan_.position[node]; });
    members_[part].front = plan_.front_of_unknown(plan_.first_unknown[plan_.position[first]]);
  }
}

void Level::factorize() {
  constexpr Count kBytesOfStation = 500;  // in the values for a part, and on their way to a file
  FactorOptions options = options_.factor;
  if (options.solver != Solver::out_of_core) options.solver = Solver::automatic;
  Count triangles = 0;
  Count lists = 0;
  for (const Member& member : members_) {
    triangles += Triangle::bytes_for(size_of(member.unknowns));
    lists += kBytesOfStation * size_of(member.stations);
  }
  if (place_for_triangles(triangles, options) != nullptr) triangles = 0;
  const Forecast forecast =
      forecast_resources(plan_, {.throughout = triangles + lists, .each_writer = 3 * kMebibyte}, options);
  // More memory keeps more triangles in it, so the forecast's own advice would be too low.
  if (forecast.memory > forecast.budget && options.memory)
    demand_room(forecast.memory - resident_bytes(), options, "join these buffers", forecast.memory);
  factor_ = make_factor(plan_, forecast, options);
  Source source(*this);
  reduction_ = factor_->factorize(source, {});
  if (raises_suspicion(reduction_.pivots)) check_rank();
}

/// The judge of rank knows buffers as contributions.
void Level::check_rank() const {
  constexpr Count kCopies = 10;
  const std::span<const Buffer> parts = std::span(parts_).first(parts_.size() - (is_last_ ? 1 : 0));
  Count bytes = 0;
  for (const Buffer& part : parts) bytes += kCopies * Triangle::bytes_for(part.matrix.size());
  demand_room(bytes, options_.factor, "judge the rank of this join");
  Network network = add_buffers(parts);
  for (Station& station : network.stations) station.outer = station.datum = 0;
  for (Parameter& parameter : network.parameters) parameter.outer = 0;
  for (const auto& [station, axis, parameter] : outer_) {
    if (station == kNone) {
      network.parameters[parameter].fixed = true;
    } else {
      network.stations[station].fixed |= axis_bit(axis);
    }
  }
  AdjustOptions options = options_;
  options.free = false;
  const Inputs inputs(std::move(network), options);
  Start start = prepare_start(inputs.job(), Roles::block);
  settle_inner_rank(inputs.job(), start);
  if (!reduction_.pivots.dead.empty())
    throw UnsolvableError("rounding leaves no digits of some junctions; look for weights very far apart");
}

std::vector<Index> Level::listed_stations() const {
  std::vector<Index> listed;
  for (Index station = 0; station < size_of(sum_.stations); ++station) {
    const bool is_fixed = !is_last_ && sum_.stations[station].fixed != 0 && free_axes(station) == 0;
    if (is_fixed || stays_outer({station, kNorth}) || stays_outer({station, kEast}) || stays_outer({station, kUp}))
      listed.push_back(station);
  }
  return listed;
}

std::vector<Index> Level::listed_parameters() const {
  std::vector<Index> listed;
  for (Index index = 0; index < size_of(sum_.parameters); ++index) {
    if (stays_outer({.parameter = index}) || (!is_last_ && sum_.parameters[index].fixed)) listed.push_back(index);
  }
  return listed;
}

Buffer Level::hand_up(bool all_names) const {
  Buffer buffer{.network = {.ellipsoid = sum_.ellipsoid,
                            .axes = sum_.axes,
                            .sense = sum_.sense,
                            .reference = sum_.reference,
                            .angle_unit = sum_.angle_unit,
                            .wishes = sum_.wishes},
                .matrix = Triangle(reduction_.outer),
                .inner_unknowns = plan_.inner_count(),
                .redundancy = -plan_.inner_count()};
  Network& kept = buffer.network;
  for (const Index station : listed_stations()) {
    kept.station_names.insert(sum_.station_names[station]);
    kept.stations.push_back(sum_.stations[station]);
    if (!sum_.geoid.empty()) kept.geoid.push_back(sum_.geoid[station]);
    buffer.local.push_back(local_[station]);
    buffer.station_sharers.push_back(station_sharers_[station]);
  }
  for (const Index index : listed_parameters()) {
    kept.parameter_names.insert(sum_.parameter_names[index]);
    kept.parameters.push_back(sum_.parameters[index]);
    buffer.parameter_sharers.push_back(parameter_sharers_[index]);
  }
  const std::vector<Index> stations = find_all(kept.station_names, sum_.station_names);
  const std::vector<Index> parameters = find_all(kept.parameter_names, sum_.parameter_names);
  for (Index index = 0; index < size_of(stations); ++index) {
    if (stations[index] == kNone) buffer.inner_stations.insert(sum_.station_names[index]);
  }
  for (Index index = 0; index < size_of(parameters); ++index) {
    if (parameters[index] == kNone) buffer.inner_parameters.insert(sum_.parameter_names[index]);
  }
  for (const auto& [from, to] : sum_.pairs) {
    if (stations[from] != kNone && stations[to] != kNone) kept.pairs.emplace_back(stations[from], stations[to]);
  }
  for (const auto& [station, axis, parameter] : outer_)
    buffer.unknowns.push_back(station == kNone ? Unknown{.parameter = parameters[parameter]}
                                               : Unknown{stations[station], axis});

  const LargeVector<double>& reduced = reduction_.right_side;
  const double* first_outer = reduced.begin() + plan_.inner_count();
  buffer.right_side.assign(first_outer, reduced.end());
  buffer.weighted_squares = -std::inner_product(reduced.begin(), first_outer, reduced.begin(), 0.0);
  for (const Buffer& part : parts_) {
    buffer.blocks.insert(buffer.blocks.end(), part.blocks.begin(), part.blocks.end());
    buffer.parts.push_back({part.name, part.checksum, part.identity(), part.variance});
    buffer.weighted_squares += part.weighted_squares;
    buffer.observations += part.observations;
    buffer.redundancy += part.redundancy;
    if (!all_names) continue;
    insert_all(buffer.inner_stations, part.inner_stations);
    insert_all(buffer.inner_parameters, part.inner_parameters);
  }
  return buffer;
}

LargeVector<double> Level::extend(std::span<const double> inner, std::span<const double> outer) const {
  LargeVector<double> vector(plan_.unknown_count());
  std::ranges::copy(inner, vector.begin());
  std::ranges::copy(outer, vector.begin() + plan_.inner_count());
  factor_->backward(vector);
  return vector;
}

/// On an ellipsoid, moving by a correction gives it back only to the first order; so the move is repeated.
Estimate Level::estimate_at(std::span<const double> corrections) const {
  constexpr int kMoves = 4;
  Estimate estimate(sum_);
  for (Index station = 0; station < size_of(sum_.stations); ++station) {
    for (int move = 0; free_axes(station) != 0 && move < (sum_.ellipsoid ? kMoves : 1); ++move) {
      Vector3 shift = -1.0 * estimate.shift_from(station, sum_.stations[station].given);
      for (int axis = 0; axis < 3; ++axis) {
        const Index number = number_of({station, axis});
        shift[axis] = number == kNone ? 0 : shift[axis] + corrections[number];
      }
      estimate.move(station, shift);
    }
  }
  for (Index index = 0; index < size_of(sum_.parameters); ++index) {
    const Index number = number_of({.parameter = index});
    if (number != kNone) estimate.parameters[index] += corrections[number];
  }
  return estimate;
}

std::vector<JunctionValues> Level::hand_down(const JunctionValues& above, bool with_cofactors, Index number) {
  const std::vector<Index> listed = listed_stations();
  const auto is_same = [&](Index station, const std::string& name) { return sum_.station_names[station] == name; };
  if (above.corrections.size() != outer_.size() || !std::ranges::equal(listed, above.stations, is_same) ||
      (with_cofactors && above.cofactors.size() != size_of(outer_))) {
    throw InputError(fmt::format("{}: the solution is not for the junctions of its join", parts_.front().name));
  }
  reduction_.outer = {};
  const LargeVector<double> corrections =
      extend(reduction_.right_side.slice(0, plan_.inner_count()), above.corrections);
  std::vector<LargeVector<double>> motions;
  for (const std::vector<double>& motion : above.motions) motions.push_back(extend({}, motion));
  const Estimate estimate = estimate_at(corrections);

  std::vector<JunctionValues> all;
  for (std::size_t part = 0; part < parts_.size(); ++part) {
    const Member& member = members_[part];
    JunctionValues& values = all.emplace_back(JunctionValues::for_buffer(parts_[part]));
    for (const Index station : member.stations) {
      values.junctions.push_back(
          {.position = estimate.position(station),
           .local_errors = local_errors_of(estimate, station, free_axes(station), local_[station]),
           .estimated = free_axes(station),
           .sharers = station_sharers_[station],
           .join = number});
    }
    for (const Index index : member.parameters) values.values.push_back(estimate.parameters[index]);
    const auto share_of = [&](const LargeVector<double>& vector) {
      std::vector<double> share;
      for (const Unknown& unknown : member.unknowns) share.push_back(vector[number_of(unknown)]);
      return share;
    };
    values.corrections = share_of(corrections);
    std::ranges::transform(motions, std::back_inserter(values.motions), share_of);
    values.loads = parts_[part].matrix.times(values.corrections);
    std::ranges::transform(parts_[part].right_side, values.loads, values.loads.begin(), std::minus());
    values.loads.resize(values.unknowns.size());
    parts_[part].matrix = {};
    values.tiers = above.tiers;
    values.tiers.push_back({number, plan_.inner_count(), plan_.outer_count()});
    std::tie(values.vpv, values.redundancy, values.defect, values.a_priori) =
        std::tie(above.vpv, above.redundancy, above.defect, above.a_priori);
  }
  if (with_cofactors) give_cofactors(above, estimate, all);

  // A station that stays outer may have more axes and observations in the joins above.
  std::vector<const Junction*> from_above(sum_.stations.size());
  for (std::size_t own = 0; own < above.junctions.size(); ++own) from_above[listed[own]] = &above.junctions[own];
  for (std::size_t part = 0; part < parts_.size(); ++part) {
    for (Index own = 0; const Index station : members_[part].stations) {
      if (from_above[station] != nullptr) all[part].junctions[own] = *from_above[station];
      ++own;
    }
  }
  return all;
}

void Level::give_cofactors(const JunctionValues& above, const Estimate& estimate, std::span<JunctionValues> values) {
  Count bytes = 0;
  for (const Member& member : members_) bytes += Triangle::bytes_for(size_of(member.unknowns));
  const Scratch* place = place_for_triangles(bytes, options_.factor);
  std::vector<SymmetricBlock> blocks(sum_.stations.size());
  std::mutex mutex;
  const auto read_station = [&](const InverseFront& inverse, Index station) {
    std::array<Index, 3> rows{};
    SymmetricBlock block{};
    for (int axis = 0; axis < 3; ++axis) {
      const Index number = number_of({station, axis});
      rows[axis] = number == kNone ? kNone : rows_in_front(inverse.map, plan_, {&number, 1})[0];
      for (int other = 0; other <= axis; ++other) {
        const auto [earlier, later] = std::minmax(rows[axis], rows[other]);
        if (earlier != kNone) block[packed(axis, other)] = inverse(later, earlier);
      }
    }
    if (sum_.stations[station].geocentric_axes) block = along_local_axes(estimate.frame(station), block);
    for (int axis = 0; axis < 3; ++axis) block[packed(axis, axis)] = std::max(block[packed(axis, axis)], 0.0);
    const std::scoped_lock lock(mutex);
    blocks[station] = block;
  };
  std::vector<Index> in_order(outer_.size());
  std::iota(in_order.begin(), in_order.end(), 0);
  factor_->invert(above.cofactors.permuted(in_order), [&](const InverseFront& inverse) {
    for (std::size_t part = 0; part < members_.size(); ++part) {
      if (members_[part].front != inverse.view.index) continue;
      std::vector<Index> numbers;
      for (const Unknown& unknown : members_[part].unknowns) {
        numbers.push_back(number_of(unknown));
        if (unknown.station != kNone) read_station(inverse, unknown.station);
      }
      values[part].cofactors = Triangle(size_of(numbers), place);
      extract_cofactors(inverse, plan_, numbers, {}, values[part].cofactors);
    }
  });
  for (std::size_t part = 0; part < members_.size(); ++part) {
    for (Index own = 0; const Index station : members_[part].stations)
      values[part].junctions[own++].cofactors = blocks[station];
  }
}

void extract_cofactors(const InverseFront& inverse, const EliminationPlan& plan, std::span<const Index> unknowns,
                       const Datum& datum, Triangle& cofactors) {
  const std::vector<Index> rows = rows_in_front(inverse.map, plan, unknowns);
  std::vector<double> values;
  for (std::size_t row = 0; row < rows.size(); ++row) {
    values.resize(row + 1);
    for (std::size_t column = 0; column <= row; ++column)
      values[column] = inverse(std::max(rows[row], rows[column]), std::min(rows[row], rows[column]));
    for (std::size_t column = 0; datum.is_free() && column <= row; ++column)
      values[column] -= datum.correction(unknowns[row], unknowns[column]);
    cofactors.append(values);
  }
}

}  // namespace struve
