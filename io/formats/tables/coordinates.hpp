#pragma once

#include "io/formats/tables/station_table.hpp"
#include "io/formats/tables/table.hpp"
#include "io/geodesy/projection.hpp"

namespace struve::tables {

/// The columns that place a station.
class CoordinateColumns {
 public:
  /// Throws InputError if a horizontal coordinate lacks its partner.
  CoordinateColumns(Table& table, Reading& reading);

  /// Whether the table is `stations.csv`, which gives each position in several forms.
  [[nodiscard]] bool is_of_results() const { return is_of_results_; }
  [[nodiscard]] bool has_bare_x() const { return cartesian_[0] != kNone && local_[0] == kNone && !is_of_results_; }

  /// All that the row gives.
  void read(StationRow& row);
  void read_sigmas(StationRow& row);
  /// Leaves one position, as a declaration takes it, and reports the cells that give another.
  void choose(StationRow& row);

 private:
  using Triple = std::array<Index, 3>;

  Triple claim(std::string_view first, std::string_view second, std::string_view third);
  void claim_heights();
  [[nodiscard]] bool is_capital_h(Index column) const;
  [[nodiscard]] bool is_on_grid() const;
  double length(Index column);
  double grid_coordinate(int axis);
  double geographic_angle(int axis);
  void leave(Index column, double& value);
  void apply_geoid(StationRow& row);

  Table& table_;
  Reading& reading_;
  bool is_of_results_ = table_.has_named("local_north");
  Triple sigma_local_{}, sigma_cartesian_{}, local_{}, cartesian_{}, geographic_{};
  std::vector<Index> hemispheres_;
  Index height_ = kNone;
  Index geoid_ = kNone;
  Index unit_ = table_.claim("unit");
  const Projection* grid_ = nullptr;
  bool warned_of_grid_unit_ = false;
};

bool has_coordinates(std::span<const Heading> headings);

}  // namespace struve::tables
