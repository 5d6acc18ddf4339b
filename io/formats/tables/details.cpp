#include "io/formats/tables/details.hpp"

#include <fmt/core.h>

namespace struve::tables {

/// A parameter that no input declares starts from zero, and is of the first kind. Its name must then be no number:
/// that would be a value, such as a grid factor, and would become an unknown that hides blunders.
Index DetailColumns::parameter(Index column, std::initializer_list<ParameterKind> kinds) {
  if (!table_.has(column)) return kNone;
  NetworkBuilder& builder = reading_.builder;
  const Index index = builder.parameter(table_.text(column), ParameterKind::unknown);
  if (!implied_.insert(index).second) return index;
  builder.defer([&builder, index, allowed = std::vector(kinds), place = builder.place(),
                 heading = table_.headings()[column].text] {
    const std::string name(builder.network().parameter_names[index]);
    Parameter& own = builder.network().parameters[index];
    builder.set_place(place);
    if (!own.declared && NumberReader::is_number(name)) {
      builder.fault(
          fmt::format("the column {} names a parameter, and {} is a number; apply it to the values, or declare a "
                      "parameter with that value",
                      quote(heading), name));
    }
    if (std::ranges::count(allowed, own.kind) == 0) builder.parameter(name, allowed[0]);
    own.declared = true;
  });
  return index;
}

void DetailColumns::read_sight(Observation& observation) {
  const Kind kind = observation.kind;
  if (table_.has(sight_) && is_word(table_.peek(sight_), "spatial") &&
      (kind == Kind::direction || kind == Kind::angle || kind == Kind::azimuth))
    observation.spatial = !table_.text(sight_).empty();
  if (!table_.has(face_)) return;
  const std::string face = lower_case(table_.text(face_));  // a zenith angle shows its own, and a distance has none
  const bool second = is_listed(face, "2 ii f2 fr right reverse reversed r");
  if (!second && !is_listed(face, "1 i f1 fl left direct l d"))
    throw InputError(fmt::format("the face {} is neither 1 nor 2", quote(face)));
  observation.second_face = second && kind == Kind::direction;
}

Detail DetailColumns::read(Observation& observation) {
  NetworkBuilder& builder = reading_.builder;
  const Kind kind = observation.kind;
  const Model& model = model_of(kind);
  const bool is_distance = !model.linear && model.dimension == Dimension::length;
  const bool is_azimuth = kind == Kind::azimuth || kind == Kind::astronomic_azimuth || kind == Kind::grid_bearing;
  const bool is_vertical = kind == Kind::zenith || kind == Kind::vertical_angle;
  Detail detail;
  if (is_distance) {
    detail.scale = parameter(scale_, {ParameterKind::scale, ParameterKind::scale_error});
    detail.constant = parameter(constant_, {ParameterKind::constant});
  }
  if (kind == Kind::direction) detail.constant = parameter(collimation_, {ParameterKind::collimation});
  if (is_azimuth) detail.orientation = parameter(orientation_, {ParameterKind::orientation});
  if (is_vertical) detail.refraction = parameter(refraction_, {ParameterKind::refraction});
  if (table_.has(kappa_) && (is_azimuth || is_vertical)) detail.kappa = table_.number(kappa_, "kappa");
  if (table_.has(astronomic_longitude_) && is_azimuth)
    detail.astronomic_longitude = table_.angle(astronomic_longitude_, "longitude", AngleUnit::degrees).radians;
  if (table_.has(meridian_) && kind == Kind::grid_bearing)
    detail.central_meridian = table_.angle(meridian_, "meridian", AngleUnit::degrees).radians;
  if (table_.has(transformation_)) detail.transformation = builder.transformation(table_.text(transformation_));
  if (table_.has(key_)) detail.key = builder.network().keys.insert(table_.text(key_));
  if (table_.has(group_)) observation.group = builder.group(table_.text(group_));
  read_sight(observation);
  return detail;
}

void CorrelationColumn::read() {
  if (column_ == kNone) return;
  const std::string_view cell = table_.text(column_);
  if (cell == "omitted")
    throw InputError("the results leave out the correlations of so large a group; struve convert keeps them");
  const Index latest = reading_.builder.observation_count() - 1;
  if (cell.empty() || first_ + size_of(rows_) != latest) {
    close();
    first_ = latest;
  }
  std::vector<double> row;
  for (const std::string_view word : split(cell)) row.push_back(reading_.numbers.number(word, "correlation"));
  if (row.size() > rows_.size()) throw InputError("the row has more correlations than its group has rows before it");
  rows_.push_back(std::move(row));
}

void CorrelationColumn::close() {
  const std::vector<std::vector<double>> rows = std::exchange(rows_, {});
  if (rows.size() < 2) return;
  if (size_of(rows) > NetworkBuilder::kLargestGroup) throw InputError("a correlated group has too many members");
  reading_.expect_group(size_of(rows), Reading::kDenseCopies);
  std::vector<double> sigmas;
  reading_.builder.amend(first_, first_ + size_of(rows),
                         [&](const Observation& member) { sigmas.push_back(member.sigma); });
  SquareMatrix covariance(size_of(rows));
  for (Index row = 0; row < size_of(rows); ++row) {
    covariance(row, row) = square(sigmas[row]);
    Index column = row - size_of(rows[row]);
    for (const double correlation : rows[row]) {
      covariance(row, column) = covariance(column, row) = correlation * sigmas[row] * sigmas[column];
      ++column;
    }
  }
  reading_.builder.correlate(first_, covariance);
}

}  // namespace struve::tables
