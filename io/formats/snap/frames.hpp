#pragma once

#include "io/formats/snap/sightings.hpp"

namespace struve::snap {

/// The transformations from the stations' frame to those of a job's vectors and positions.
class Frames {
 public:
  Frames(Reading& reading, Stations& stations) : reading_(reading), stations_(stations) {}

  /// What follows `reference_frame`.
  void read(Words& words);
  void read_topocentre(Words& words);
  [[nodiscard]] bool have_rates() const;

  /// Gives the detail its transformation, and returns the observed value less what the frame's rates have added.
  Vector3 attach(const Sighting& sighting, std::string_view code, Detail& detail);
  void report_idle();

 private:
  /// Three shifts in metres, the scale in ppm and three rotations in seconds; then their yearly rates.
  static constexpr int kScale = 3;
  static constexpr int kRotations = 4;
  static constexpr int kRates = 7;

  struct Frame {
    [[nodiscard]] bool has_rates() const;

    Place place;
    std::array<double, 2 * kRates> values{};
    std::array<bool, 2 * kRates> calculated{};
    double epoch = 2000;
    bool topocentric = false;
    bool about_geocentre = false;
    std::array<std::optional<Index>, 2> transformations;  // for vectors and for positions, once they are needed
  };

  static bool read_values(Frame& frame, Words& words, int first, int count, bool calculate);
  Index declare(std::string_view code, const Frame& frame, bool of_positions);
  Vector3 drift(const Frame& frame, const Sighting& sighting);
  const std::array<double, 2>& topocentre();

  Reading& reading_;
  Stations& stations_;
  std::map<std::string, Frame, std::less<>> frames_;
  std::optional<std::array<double, 2>> topocentre_;
};

/// Declares a parameter and returns its number, unless it is held at zero.
Index declare_parameter(NetworkBuilder& builder, std::string_view name, const Parameter& declaration);

}  // namespace struve::snap
