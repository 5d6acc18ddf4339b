#include "solver/network/copier.hpp"

#include "solver/network/covariance.hpp"

namespace struve {

Copier::Copier(const Network& whole, NetworkBuilder& builder) : whole_(whole), builder_(builder) {
  builder.network().reference = whole.reference;
  builder.network().earth_radius = whole.earth_radius;
}

Index Copier::station(Index index) { return index == kNone ? kNone : builder_.station(whole_.station_names[index]); }

Index Copier::parameter(Index index) {
  return index == kNone ? kNone : builder_.parameter(whole_.parameter_names[index], whole_.parameters[index].kind);
}

Index Copier::transformation(Index index) {
  if (index == kNone) return kNone;
  Transformation own = whole_.transformations[index];
  const auto declared = [&](Index& member) {  // a block need not have all, if it has no position for instance
    member = member == kNone ? kNone : builder_.network().parameter_names.find(whole_.parameter_names[member]);
  };
  declared(own.scale);
  std::ranges::for_each(own.rotations, declared);
  std::ranges::for_each(own.shifts, declared);
  const Index copy = builder_.transformation(whole_.transformation_names[index]);
  builder_.declare(copy, own);
  return copy;
}

void Copier::copy(Index index, Observation own, bool used) {
  const bool is_correlated = own.correlated;
  Detail detail = whole_.detail(own);
  own.value = reading_of(own);
  own.from = station(own.from);
  own.to = station(own.to);
  own.group = builder_.group(whole_.groups[own.group]);
  own.ignored = !used;
  own.correlated = false;
  if (own.series != kNone) {
    const auto [entry, is_new] = series_.try_emplace(own.series);
    own.series = is_new ? entry->second = builder_.begin_series(own.from) : entry->second;
  }
  detail.backsight = station(detail.backsight);
  for (Index* member : {&detail.scale, &detail.constant, &detail.orientation, &detail.refraction})
    *member = parameter(*member);
  detail.transformation = transformation(detail.transformation);
  detail.key =
      builder_.network().keys.insert(detail.key == kNone ? std::to_string(index + 1) : whole_.keys[detail.key]);
  if (detail.equation == kNone) {
    builder_.add(own, detail);
  } else {
    std::vector<EquationTerm> terms;
    for (const auto& [unknown, coefficient] : whole_.equations[detail.equation])
      terms.push_back({parameter(unknown), coefficient});
    builder_.add_equation(own.value, own.sigma, terms, own, detail);
  }
  if (!is_correlated) return;
  const CorrelatedGroup& group = whole_.correlated[whole_.group_of(index)];
  if (index + 1 < group.first + group.count) return;
  const Index first = builder_.observation_count() - group.count;
  SquareMatrix covariance(group.count);
  const auto sigma = [&](Index member) { return std::as_const(builder_.network().observations)[first + member].sigma; };
  for (Index row = 0; row < group.count; ++row) {
    for (Index column = 0; column <= row; ++column)
      covariance(column, row) = covariance(row, column) =
          whole_.correlation(group, row, column) * sigma(row) * sigma(column);
  }
  builder_.correlate(first, covariance);
}

void Copier::copy(Contribution contribution) {
  for (Unknown& unknown : contribution.unknowns)
    unknown = {station(unknown.station), unknown.axis, parameter(unknown.parameter)};
  builder_.network().contributions.push_back(std::move(contribution));
}

}  // namespace struve
