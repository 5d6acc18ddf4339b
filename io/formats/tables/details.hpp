#pragma once

#include "io/formats/tables/table.hpp"

namespace struve::tables {

/// The columns of observations that name parameters and other parts of the model, as the options of `.snet` do.
class DetailColumns {
 public:
  DetailColumns(Table& table, Reading& reading) : table_(table), reading_(reading) {}

  /// Takes the cells that apply to the observation's type, and sets its flags. The others stay unread.
  Detail read(Observation& observation);

 private:
  Index parameter(Index column, std::initializer_list<ParameterKind> kinds);
  void read_sight(Observation& observation);

  Table& table_;
  Reading& reading_;
  Index scale_ = table_.claim("scale");
  Index constant_ = table_.claim("constant");
  Index collimation_ = table_.claim("collimation");
  Index orientation_ = table_.claim("orientation");
  Index refraction_ = table_.claim("refraction");
  Index transformation_ = table_.claim("transformation");
  Index kappa_ = table_.claim("kappa");
  Index astronomic_longitude_ = table_.claim("astro longitude");
  Index meridian_ = table_.claim("meridian");
  Index key_ = table_.claim("key");
  Index group_ = table_.claim("group");
  Index face_ = table_.claim("face");
  Index sight_ = table_.claim("sight");
  std::set<Index> implied_;
};

/// Gathers the column `correlations`, in which a row lists its coefficients with the rows just before it.
class CorrelationColumn {
 public:
  CorrelationColumn(Table& table, Reading& reading) : table_(table), reading_(reading) {}

  /// For the latest observation.
  void read();
  /// Call it after the last row.
  void close();

 private:
  Table& table_;
  Reading& reading_;
  Index column_ = table_.claim("correlations");
  Index first_ = reading_.builder.observation_count();  // of the open group
  std::vector<std::vector<double>> rows_;
};

}  // namespace struve::tables
