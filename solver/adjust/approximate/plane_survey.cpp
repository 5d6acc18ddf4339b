#include "solver/adjust/approximate/plane_survey.hpp"

#include "support/parallel.hpp"

namespace struve {
namespace {

/// A line as one end sees it. Each series, each angle and all azimuths together are a bundle with one orientation.
struct Ray {
  Index other;
  Index bundle;  // kNone for a length
  double value;
};

double horizontal_length(const Evidence& evidence, Index index) {
  const Network& network = evidence.job.network;
  const Observation& own = evidence.observations[index];
  const Detail& detail = network.detail(own);
  const auto parameter = [&](Index which) { return which == kNone ? 0 : evidence.estimate.parameters[which]; };
  const double length = own.value * (1 + 1e-6 * parameter(detail.scale)) + parameter(detail.constant);
  if (own.kind != Kind::slope_distance) return length;
  const Estimate& estimate = evidence.estimate;
  if (has_axis(estimate.known[own.from] & estimate.known[own.to], kUp)) {
    const double rise = estimate.position(own.to)[kUp] + detail.target_height - estimate.position(own.from)[kUp] -
                        detail.instrument_height;
    return std::sqrt(std::max(square(length) - square(rise), 1e-6));
  }
  // Without heights: the zenith angle of the same line, which stands near it in the input.
  for (Index step = 1; step < 200; ++step) {
    const Index near = index + (step % 2 == 1 ? (step + 1) / 2 : -step / 2);
    if (near < 0 || near >= evidence.size()) continue;
    const Observation& other = evidence.observations[near];
    if (std::minmax(other.from, other.to) != std::minmax(own.from, own.to)) continue;
    if (other.kind == Kind::zenith) return length * std::abs(std::sin(other.value));
    if (other.kind == Kind::vertical_angle) return length * std::abs(std::cos(other.value));
  }
  return length;
}

struct Rays {
  Lists<Ray> at_station;
  Index bundle_count = 0;
};

Rays collect_rays(const Evidence& evidence, const MapReduction& map) {
  const Network& network = evidence.job.network;
  Rays rays;
  rays.at_station = gather_lists<Ray>(evidence.job.station_count(), [&](const auto& add) {
    const auto add_line = [&](Index from, Index to, Index bundle, double value) {
      const auto [turn, scale] = map.line(from, to);
      value = bundle == kNone ? value * scale : network.sense * value + turn;
      add(from, {to, bundle, value});
      add(to, {from, bundle, bundle == kNone ? value : value + kPi});
    };
    rays.bundle_count = 1 + size_of(network.series_station);
    for (Index index = 0; index < evidence.size(); ++index) {
      const Observation& own = evidence.observations[index];
      if (own.to == kNone) continue;
      const Model& model = model_of(own.kind);
      if (own.kind == Kind::direction) {
        add_line(own.from, own.to, 1 + own.series, own.value);
      } else if (own.kind == Kind::angle) {
        add_line(own.from, network.detail(own).backsight, rays.bundle_count, 0);
        add_line(own.from, own.to, rays.bundle_count++, own.value);
      } else if (own.kind == Kind::azimuth || own.kind == Kind::astronomic_azimuth) {
        const double bearing = own.value - network.sense * map.convergence(own.from);
        if (!std::isnan(bearing)) add_line(own.from, own.to, PlaneSurvey::kAbsolute, bearing);
      } else if (model.dimension == Dimension::length && !model.linear) {
        add_line(own.from, own.to, kNone, horizontal_length(evidence, index));
      }
    }
  });
  parallel_for(evidence.job.station_count(), [&](Index station) {
    std::ranges::sort(rays.at_station[station], {},
                      [](const Ray& ray) { return std::tuple(ray.other, ray.bundle, ray.value); });
  });
  return rays;
}

/// The orientation of `bundle` less that of the bundle in whose list this stands.
struct Turn {
  Index bundle;
  double angle;
};

Lists<Turn> turns_between_bundles(const Rays& rays) {
  return gather_lists<Turn>(rays.bundle_count, [&](const auto& add) {
    for (Index station = 0; station < rays.at_station.size(); ++station) {
      const std::span<const Ray> own = rays.at_station[station];
      for (std::size_t next = 1; next < own.size(); ++next) {
        const Ray& first = own[next - 1];
        const Ray& second = own[next];
        if (first.other != second.other || first.other < station || first.bundle == kNone ||
            first.bundle == second.bundle)
          continue;
        add(first.bundle, {second.bundle, first.value - second.value});
        add(second.bundle, {first.bundle, second.value - first.value});
      }
    }
  });
}

}  // namespace

double most_central_angle(std::span<const double> angles) {
  constexpr std::size_t kEnough = 15;
  angles = angles.first(std::min(angles.size(), kEnough));
  return *std::ranges::min_element(angles, {}, [&](double candidate) {
    double sum = 0;
    for (const double angle : angles) sum += std::abs(wrap_angle(angle - candidate));
    return sum;
  });
}

PlaneSurvey::PlaneSurvey(const Evidence& evidence, const MapReduction& map) {
  Rays rays = collect_rays(evidence, map);
  const Lists<Turn> turns = turns_between_bundles(rays);
  LargeVector<Index> family(rays.bundle_count, kNone);
  LargeVector<double> orientation(rays.bundle_count, NAN);
  std::vector<Index> queue;
  std::vector<double> votes;
  family_count = 0;
  for (Index seed = 0; seed < rays.bundle_count; ++seed) {
    if (family[seed] != kNone) continue;
    family[seed] = family_count++;
    queue.assign(1, seed);
    for (std::size_t next = 0; next < queue.size(); ++next) {
      const Index bundle = queue[next];
      votes.clear();
      for (const Turn& turn : turns[bundle]) {
        if (!std::isnan(orientation[turn.bundle])) votes.push_back(wrap_angle(orientation[turn.bundle] - turn.angle));
        if (std::exchange(family[turn.bundle], family[seed]) == kNone) queue.push_back(turn.bundle);
      }
      orientation[bundle] = votes.empty() ? 0 : most_central_angle(votes);
    }
  }
  links.start = std::move(rays.at_station.start);
  for (const Ray& ray : rays.at_station.items) {
    links.items.push_back(ray.bundle == kNone
                              ? Link{ray.other, kNone, ray.value}
                              : Link{ray.other, family[ray.bundle], wrap_angle(ray.value + orientation[ray.bundle])});
  }
}

}  // namespace struve
