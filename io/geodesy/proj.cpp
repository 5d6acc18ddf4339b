#include "io/geodesy/proj.hpp"

#include <fmt/core.h>
#include <proj.h>

#include <mutex>
#include <vector>

#include "io/text/words.hpp"
#include "library_paths.hpp"
#include "struve/errors.hpp"
#include "support/shared_library.hpp"
#include "support/types.hpp"

namespace struve::proj {
namespace {

const SharedLibrary& library() {
  static const SharedLibrary loaded(STRUVE_PROJ_LIBRARY);
  return loaded;
}

#define PROJ(name) STRUVE_FUNCTION(library(), proj_##name)

struct Release {
  void operator()(PJ* object) const { PROJ(destroy)(object); }
  void operator()(PJ_OBJ_LIST* list) const { PROJ(list_destroy)(list); }
  void operator()(PJ_CONTEXT* context) const { PROJ(context_destroy)(context); }
};
using Object = std::unique_ptr<PJ, Release>;
using Context = std::unique_ptr<PJ_CONTEXT, Release>;

Context offline_context() {
  Context context(PROJ(context_create)());
  if (!context) throw std::bad_alloc();
  PROJ(context_set_enable_network)(context.get(), 0);
  PROJ(log_level)(context.get(), PJ_LOG_NONE);
  return context;
}

bool is_finite(const PJ_COORD& point) { return std::isfinite(point.v[0] + point.v[1] + point.v[2]); }

std::string name_of(const Object& object) {
  const char* name = PROJ(get_name)(object.get());
  return name != nullptr ? name : "unknown";
}

/// The name of an operation without its changes between geocentric and geographic coordinates.
std::string published_steps(const std::string& name) {
  constexpr std::string_view kJoint = " + ";
  std::string steps;
  for (std::size_t start = 0; start < name.size();) {
    const std::string step = name.substr(start, name.find(kJoint, start) - start);
    if (!step.starts_with("Conversion from")) steps.append(steps.empty() ? "" : kJoint).append(step);
    start += step.size() + kJoint.size();
  }
  return steps.empty() ? name : steps;
}

/// Questions to PROJ's database. It must outlive the objects that it makes.
class Catalogue {
 public:
  Catalogue() {
    if (PROJ(context_get_database_path)(context_) == nullptr)
      throw ResourceError("PROJ cannot find its database, proj.db");
  }

  [[nodiscard]] Object create(const std::string& definition) const {
    return Object(PROJ(create)(context_, definition.c_str()));
  }

  /// Exactly, but for case: `create` would take the nearest name.
  [[nodiscard]] Object named(const std::string& name, PJ_TYPE type) const {
    for (const char* authority : {"EPSG", static_cast<const char*>(nullptr)}) {
      const std::unique_ptr<PJ_OBJ_LIST, Release> list(
          PROJ(create_from_name)(context_, authority, name.c_str(), &type, 1, 0, 0, nullptr));
      for (int index = 0; list && index < PROJ(list_get_count)(list.get()); ++index) {
        Object found(PROJ(list_get)(context_, list.get(), index));
        if (PROJ(is_deprecated)(found.get()) == 0) return found;
      }
    }
    return nullptr;
  }

  /// Without the heights of a compound system, or the way to WGS 84 that is bound to one.
  [[nodiscard]] Object horizontal(Object system) const {
    if (is(system, PJ_TYPE_COMPOUND_CRS)) system.reset(PROJ(crs_get_sub_crs)(context_, system.get(), 0));
    if (is(system, PJ_TYPE_BOUND_CRS)) system.reset(PROJ(get_source_crs)(context_, system.get()));
    return system;
  }

  [[nodiscard]] Object base(const Object& system) const {
    if (!system || PROJ(is_crs)(system.get()) == 0) return nullptr;
    return Object(PROJ(crs_get_geodetic_crs)(context_, system.get()));
  }

  [[nodiscard]] Object geodetic(const std::string& name) const {
    if (name.find_first_of(":=[") != std::string::npos) return base(create(name));
    for (const PJ_TYPE type : {PJ_TYPE_GEOGRAPHIC_2D_CRS, PJ_TYPE_GEOCENTRIC_CRS}) {
      if (Object found = named(name, type)) return found;
    }
    return base(named(name, PJ_TYPE_PROJECTED_CRS));
  }

  [[nodiscard]] Area area(const Object& system) const {
    Area own;
    const int known =
        PROJ(get_area_of_use)(context_, system.get(), &own.west, &own.south, &own.east, &own.north, nullptr);
    return known != 0 && own.west >= -180 ? own : Area{};
  }

  [[nodiscard]] Frame frame(const Object& system) const {
    double major = 0;
    double minor = 0;
    const Object shape(PROJ(get_ellipsoid)(context_, system.get()));
    PROJ(ellipsoid_get_parameters)(context_, shape.get(), &major, &minor, nullptr, nullptr);
    const Object datum(PROJ(crs_get_datum)(context_, system.get()));
    return {name_of(system), Ellipsoid(major, 1 - square(minor / major)), area(system),
            is(datum, PJ_TYPE_GEODETIC_REFERENCE_FRAME), datum == nullptr};
  }

  struct Axis {
    std::string name;
    std::string direction;
    double unit = 1;
  };
  [[nodiscard]] Axis axis(const Object& system, int index) const {
    const Object axes(PROJ(crs_get_coordinate_system)(context_, system.get()));
    const char* name = "";
    const char* direction = "";
    double unit = 1;
    PROJ(cs_get_axis_info)(context_, axes.get(), index, &name, nullptr, &direction, &unit, nullptr, nullptr, nullptr);
    return {lower_case(name), direction, unit};
  }

  [[nodiscard]] GeographicAxes geographic_axes(const Object& system) const {
    double longitude = 0;
    double unit = 1;
    const Object meridian(PROJ(get_prime_meridian)(context_, system.get()));
    PROJ(prime_meridian_get_parameters)(context_, meridian.get(), &longitude, &unit, nullptr);
    const Axis first = axis(system, 0);
    return {first.direction == "north", first.unit, longitude * unit};
  }

  /// Of the operations between two systems, the one that PROJ takes at a point.
  [[nodiscard]] std::optional<Route> route(const Object& from, const Object& to, const Vector3& point) const {
    constexpr double kAnyYear = 2020;
    constexpr std::array<const char*, 2> kOptions{"ALLOW_BALLPARK=NO", nullptr};
    if (!from || !to) return std::nullopt;
    const Object all(PROJ(create_crs_to_crs_from_pj)(context_, from.get(), to.get(), nullptr, kOptions.data()));
    if (!all || !is_finite(PROJ(trans)(all.get(), PJ_FWD, {{point[0], point[1], point[2], kAnyYear}})))
      return std::nullopt;
    const Object used(PROJ(trans_get_last_used_operation)(all.get()));
    const char* definition = used ? PROJ(as_proj_string)(context_, used.get(), PJ_PROJ_5, nullptr) : nullptr;
    if (definition == nullptr || PROJ(coordoperation_has_ballpark_transformation)(context_, used.get()) != 0)
      return std::nullopt;
    return Route{published_steps(name_of(used)), Pipeline(definition)};
  }

  [[nodiscard]] std::optional<Pipeline> conversion(const Object& from, const Object& to) const {
    const Object operation(PROJ(create_crs_to_crs_from_pj)(context_, from.get(), to.get(), nullptr, nullptr));
    const char* definition = operation ? PROJ(as_proj_string)(context_, operation.get(), PJ_PROJ_5, nullptr) : nullptr;
    return definition != nullptr ? std::optional(Pipeline(definition)) : std::nullopt;
  }

  static bool is(const Object& object, PJ_TYPE type) { return object && PROJ(get_type)(object.get()) == type; }

 private:
  Context owner_ = offline_context();
  PJ_CONTEXT* context_ = owner_.get();
};

}  // namespace

/// PROJ's objects serve one thread at a time, so there are as many as have been wanted at once.
class Pipeline::Pool {
 public:
  explicit Pool(std::string definition) : definition_(std::move(definition)) { idle_.push_back(make()); }

  std::optional<Vector3> run(PJ_DIRECTION direction, const Vector3& point, double epoch) {
    std::unique_lock lock(mutex_);
    if (idle_.empty()) idle_.push_back(make());
    Worker worker = std::move(idle_.back());
    idle_.pop_back();
    lock.unlock();
    const PJ_COORD result = transform_(worker.operation.get(), direction, {{point[0], point[1], point[2], epoch}});
    if (!is_finite(result)) PROJ(errno_reset)(worker.operation.get());
    lock.lock();
    idle_.push_back(std::move(worker));
    return is_finite(result) ? std::optional(Vector3{result.v[0], result.v[1], result.v[2]}) : std::nullopt;
  }

 private:
  struct Worker {
    Context context;
    Object operation;
  };

  [[nodiscard]] Worker make() const {
    Worker worker{offline_context()};
    PJ_CONTEXT* context = worker.context.get();
    worker.operation.reset(PROJ(create)(context, definition_.c_str()));
    if (worker.operation) return worker;
    const char* cause = PROJ(context_errno_string)(context, PROJ(context_errno)(context));
    throw InputError(fmt::format("PROJ refuses it: {}", cause != nullptr ? cause : "no cause is given"));
  }

  std::string definition_;
  decltype(::proj_trans)* transform_ = PROJ(trans);
  std::mutex mutex_;
  std::vector<Worker> idle_;
};

Pipeline::Pipeline(const std::string& definition) : pool_(std::make_shared<Pool>(definition)) {}

std::optional<Vector3> Pipeline::forward(const Vector3& point, double epoch) const {
  return pool_->run(PJ_FWD, point, epoch);
}

std::optional<Vector3> Pipeline::backward(const Vector3& point) const { return pool_->run(PJ_INV, point, INFINITY); }

bool Area::holds(const Vector3& geographic) const {
  constexpr double kMargin = 3;
  const double latitude = geographic[kNorth] / kDegree;
  const double width = east - west + (east < west ? 360 : 0);
  const double from_middle = wrap_angle(geographic[kEast] - (west + width / 2) * kDegree) / kDegree;
  return latitude >= south - kMargin && latitude <= north + kMargin && std::abs(from_middle) <= width / 2 + kMargin;
}

Vector3 GeographicAxes::write(const Vector3& geographic) const {
  const double latitude = geographic[kNorth] / unit;
  const double longitude = wrap_angle(geographic[kEast] - prime_meridian) / unit;
  return latitude_first ? Vector3{latitude, longitude} : Vector3{longitude, latitude};
}

Vector3 GeographicAxes::read(const Vector3& written) const {
  return {written[latitude_first ? 0 : 1] * unit, wrap_angle(written[latitude_first ? 1 : 0] * unit + prime_meridian)};
}

std::optional<Frame> find_frame(const std::string& name) {
  const Catalogue catalogue;
  const Object system = catalogue.geodetic(name);
  return system ? std::optional(catalogue.frame(system)) : std::nullopt;
}

std::optional<Route> find_route(const std::string& from, const std::string& to, const Vector3& geocentric) {
  const Catalogue catalogue;
  return catalogue.route(catalogue.named(from, PJ_TYPE_GEOCENTRIC_CRS), catalogue.named(to, PJ_TYPE_GEOCENTRIC_CRS),
                         geocentric);
}

std::optional<RouteToWgs84> find_route_to_wgs84(const std::string& system, const Vector3& geographic) {
  const Catalogue catalogue;
  const Object base = catalogue.geodetic(system);
  if (!Catalogue::is(base, PJ_TYPE_GEOGRAPHIC_2D_CRS)) return std::nullopt;
  const GeographicAxes axes = catalogue.geographic_axes(base);
  const std::optional<Route> route = catalogue.route(base, catalogue.create("EPSG:4326"), axes.write(geographic));
  return route ? std::optional(RouteToWgs84{axes, route->pipeline}) : std::nullopt;
}

Grid find_grid(const std::string& definition) {
  const Catalogue catalogue;
  const bool is_name = definition.find_first_of(":=[") == std::string::npos;
  const std::string_view ending = definition.starts_with('+') ? " +type=crs" : "";
  const Object system = catalogue.horizontal(is_name ? catalogue.named(definition, PJ_TYPE_PROJECTED_CRS)
                                                     : catalogue.create(definition + std::string(ending)));
  if (!system)
    throw InputError(fmt::format("PROJ knows no projection {}; give a code such as EPSG:7855", quote(definition)));
  if (!Catalogue::is(system, PJ_TYPE_PROJECTED_CRS))
    throw InputError(fmt::format("{} is {}, which is no map projection", quote(definition), name_of(system)));
  const Object base = catalogue.base(system);
  const std::optional<Pipeline> pipeline = catalogue.conversion(base, system);
  if (!pipeline) throw InputError(fmt::format("PROJ cannot compute the projection {}", name_of(system)));

  // Both axes of a polar grid point north, or both south, so there only their names tell them apart.
  Catalogue::Axis east = catalogue.axis(system, 0);
  Catalogue::Axis north = catalogue.axis(system, 1);
  const bool polar = east.direction == north.direction;
  const bool north_first =
      polar ? east.name.starts_with("north") : east.direction == "north" || east.direction == "south";
  if (north_first) std::swap(east, north);
  return {name_of(system),
          catalogue.frame(base),
          catalogue.area(system),
          catalogue.geographic_axes(base),
          *pipeline,
          north_first,
          east.direction == "west" ? -1.0 : 1.0,
          !polar && north.direction == "south" ? -1.0 : 1.0,
          east.unit};
}

GridNodes grid_nodes(const std::string& path) {
  const PJ_GRID_INFO grid = PROJ(grid_info)(path.c_str());
  return {grid.lowerleft.phi, grid.lowerleft.lam, grid.cs_lat, grid.cs_lon, grid.n_lat, grid.n_lon};
}

}  // namespace struve::proj
