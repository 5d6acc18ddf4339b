// Fixes a new station from three known ones, and asks for its errors.

#include <cmath>
#include <iomanip>
#include <iostream>
#include <struve/struve.hpp>

int main() try {
  struve::Survey survey;
  survey.add_station("A", {.north = 0, .east = 0}, true);
  survey.add_station("B", {.north = 0, .east = 800}, true);
  survey.add_station("C", {.north = 900, .east = 400}, true);
  survey.add_station("New");
  survey.add_observation("distance", "A", "New", 500.002, 0.003);
  survey.add_observation("distance", "B", "New", 499.999, 0.003);
  survey.add_directions("New", {{"C", 0, 2}, {"B", 126.8702, 2}, {"A", 233.1298, 2}});

  const struve::Results results = survey.adjust();
  const struve::StationResult station = results.station("New");
  const struve::Matrix covariance = results.covariance({{{"New", struve::Component::north}}});
  std::cout << std::fixed << std::setprecision(2) << "New is at " << station.position.north << ", "
            << station.position.east << std::setprecision(5) << "\nsigma north " << station.sigma.north
            << ", from its modulus " << std::sqrt(covariance[0][0]) << '\n';
  return results.fit().sound ? 0 : 1;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
