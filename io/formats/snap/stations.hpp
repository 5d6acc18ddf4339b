#pragma once

#include "io/formats/snap/lines.hpp"
#include "io/formats/snap/systems.hpp"

namespace struve::snap {

/// The stations of a job, by their numbers in the network, with what SNAP knows of them besides.
class Stations {
 public:
  explicit Stations(NetworkBuilder& builder) : builder_(builder) {}

  struct Record {
    std::string_view code;
    std::string_view name;
    Vector3 position{};  ///< latitude, longitude and height
    bool orthometric = false;
    std::optional<Geoid> geoid;
  };
  /// Before the first station.
  void set_system(std::string_view code);
  /// Throws InputError for a code that is there already.
  Index add(const Record& record);
  /// The number of a class, which is made if it is new.
  Index add_class(std::string_view name);
  void classify(Index station, Index class_number, std::string_view value);

  [[nodiscard]] const std::optional<CoordinateSystem>& system() const { return system_; }
  [[nodiscard]] bool has_geoid() const { return has_geoid_; }
  /// Whether the heights are above a geoid that is not known yet.
  [[nodiscard]] bool awaits_geoid(Index station) const { return awaits_geoid_[station]; }
  [[nodiscard]] std::span<const Index> all() const { return members_; }
  /// One more than the largest number.
  [[nodiscard]] Index end() const { return size_of(is_member_); }
  /// In any case; kNone if the job has no such station.
  Index find(std::string_view code);
  [[nodiscard]] std::string_view code(Index station) const { return builder_.network().station_names[station]; }
  [[nodiscard]] const Vector3& position(Index station) const { return builder_.network().stations[station].given; }
  /// kNone if there is no such class.
  [[nodiscard]] Index find_class(std::string_view name) const { return class_names_.find(capitals(name)); }
  /// In capitals.
  [[nodiscard]] std::string_view class_value(Index station, Index class_number) const;

  /// From the given coordinates, for the errors that depend on a line's length or direction.
  const Vector3& geocentric(Index station);
  /// The ellipsoid's normal, within 10⁻⁵ radians.
  Vector3 normal(Index station);

 private:
  NetworkBuilder& builder_;
  std::optional<CoordinateSystem> system_;
  LargeVector<Index> members_;
  std::vector<bool> is_member_;
  std::vector<bool> awaits_geoid_;
  bool has_geoid_ = false;
  NameTable class_names_;
  NameTable class_values_;
  std::vector<LargeVector<Index>> classes_;  // for each class and station: 1 + the value's number, or 0
  LargeVector<Vector3> geocentric_;          // made when it is first needed
  std::array<Index, 2> recent_{kNone, kNone};
  std::string capitals_;
};

/// Reads a `.crd` file.
void read_station_file(TextReader& text, Reading& reading, Stations& stations);
/// Whether the start of a file looks like one.
bool is_station_file(std::string_view head);

}  // namespace struve::snap
