#include <fmt/core.h>

#include "io/formats/xml_format.hpp"

namespace struve {
namespace {

constexpr double kMillimetre = 1e-3;

class GamaG3Reader final : public XmlFormat {
 public:
  using XmlFormat::XmlFormat;

  bool enter(const XmlElement& element) override {
    if (element.name == "obs") {
      first_ = builder_.observation_count();
      faulty_records_ = 0;
    }
    return element.name == "gnu-gama-data" || element.name == "g3-model" || element.name == "obs";
  }

 private:
  void read_record(const XmlElement& element) override {
    const std::string& name = element.name;
    if (name == "text") {
      if (builder_.network().title.empty()) builder_.network().title = on_one_line(element.text);
      return;
    }
    if (name == "constants") return read_constants(element);
    if (read_role(element, roles_)) return;
    if (!std::exchange(has_surface_, true)) builder_.set_surface(ellipsoid_);
    if (name == "point") return read_point(element);
    if (name == "vector" || name == "xyz") return read_vector(element, name == "vector" ? Kind::dx : Kind::x);
    if (name == "distance") return read_distance(element);
    if (name == "cov-mat") return read_covariance(element);
    throw InputError(fmt::format("struve does not read <{}> of gama-g3", name));
  }

  void read_constants(const XmlElement& element) {
    element.allow_children(
        "apriori-standard-deviation confidence-level tol-abs angular-units-gons angular-units-degrees ellipsoid "
        "reference-variance-apriori reference-variance-aposteriori");
    Network& network = builder_.network();
    network.wishes.confidence = checked_confidence(child_number(element, "confidence-level", 0.95));
    network.wishes.tolerance = child_number(element, "tol-abs", 1000) * kMillimetre;
    if (network.wishes.tolerance <= 0.0) throw InputError("tol-abs must be above zero");
    if (element.child("reference-variance-apriori") != nullptr) network.wishes.a_priori = true;
    if (element.child("angular-units-degrees") != nullptr) network.angle_unit = AngleUnit::degrees;
    const XmlElement* shape = element.child("ellipsoid");
    if (shape == nullptr) return;
    shape->allow_children("id a b inv-f");
    if (shape->child("id") != nullptr) {
      ellipsoid_ = ellipsoid_named(shape->child_text("id"));
    } else if (const double axis = child_number(*shape, "a"); shape->child("b") != nullptr) {
      ellipsoid_ = Ellipsoid(axis, 1 - square(child_number(*shape, "b") / axis));
    } else {
      ellipsoid_ = Ellipsoid::from_inverse_flattening(axis, child_number(*shape, "inv-f"));
    }
    has_surface_ = false;
  }

  static bool read_role(const XmlElement& element, Station& roles) {
    if (element.name != "fixed" && element.name != "free" && element.name != "constr") return false;
    element.allow_children("n e u");
    for (const XmlElement& child : element.children) {
      const Axes axis = axis_bit(static_cast<int>(std::string_view("neu").find(child.name)));
      roles.fixed = static_cast<Axes>((roles.fixed & ~axis) | (element.name == "fixed" ? axis : 0));
      roles.datum = static_cast<Axes>((roles.datum & ~axis) | (element.name == "constr" ? axis : 0));
    }
    return true;
  }

  void read_point(const XmlElement& element) {
    const Index index = reading_.implied_station(element.child_text("id"));
    element.allow_children("id x y z b l h geoid fixed free constr");
    Station point = roles_;
    for (const XmlElement& child : element.children) read_role(child, point);
    if (element.child("x") != nullptr || element.child("y") != nullptr || element.child("z") != nullptr) {
      point.given =
          ellipsoid_.geographic({child_number(element, "x"), child_number(element, "y"), child_number(element, "z")});
      point.known = kAllAxes;
    } else if (element.child("b") != nullptr || element.child("l") != nullptr || element.child("h") != nullptr) {
      const auto angle = [&](std::string_view name) {
        return reading_.numbers.angle(element.child_text(name), AngleUnit::dms, name);
      };
      point.given = {angle("b"), angle("l"), child_number(element, "h")};
      point.known = kAllAxes;
    }
    if (element.child("geoid") != nullptr) builder_.set_geoid(index, {child_number(element, "geoid")});
    builder_.declare(index, point);
  }

  Detail heights(const XmlElement& element) {
    return {.instrument_height = child_number(element, "from-dh", 0),
            .target_height = child_number(element, "to-dh", 0)};
  }

  void read_vector(const XmlElement& element, Kind first_component) {
    const bool is_vector = first_component == Kind::dx;
    element.allow_children(is_vector ? "from to dx dy dz from-dh to-dh" : "id x y z");
    Observation observation{.sigma = NAN, .from = builder_.station(element.child_text(is_vector ? "from" : "id"))};
    if (is_vector) observation.to = builder_.station(element.child_text("to"));
    for (int component = 0; component < 3; ++component) {
      observation.kind = kind_after(first_component, component);
      observation.value = child_number(element, model_of(observation.kind).name);
      builder_.add(observation, heights(element));
    }
  }

  void read_distance(const XmlElement& element) {
    element.allow_children("from to val stdev variance from-dh to-dh");
    const double variance = child_number(element, "variance", NAN);
    builder_.add({.value = child_number(element, "val"),
                  .sigma = kMillimetre * child_number(element, "stdev", variance < 0 ? -1 : std::sqrt(variance)),
                  .from = builder_.station(element.child_text("from")),
                  .to = builder_.station(element.child_text("to")),
                  .kind = Kind::slope_distance},
                 heights(element));
  }

  /// A matrix covers the members since the last one; so an `obs` may hold several.
  void read_covariance(const XmlElement& element) {
    element.allow_children("dim band flt");
    const Index first = std::exchange(first_, builder_.observation_count());
    builder_.amend(first, first_, [](Observation& member) { member.sigma = 1; });
    if (faulty_records_ > 0) return;
    const Count size = reading_.numbers.integer(element.child_text("dim"), "dim", 0, INT32_MAX);
    const Count band = reading_.numbers.integer(element.child_text("band"), "band", 0, INT32_MAX);
    if (size != first_ - first)
      throw InputError(fmt::format("dim is {}, and the group has {} observations", size, first_ - first));
    std::vector<double> values;
    for (const XmlElement& child : element.children) {
      if (child.name == "flt") values.push_back(reading_.numbers.number(child.text, "covariance"));
    }
    correlate_band(builder_, first, values, std::vector(size, kMillimetre), static_cast<Index>(band));
  }

  Ellipsoid ellipsoid_ = ellipsoid_named("WGS84");
  bool has_surface_ = false;
  Station roles_;
  Index first_ = builder_.observation_count();
};

bool recognise(std::string_view head) { return XmlFormat::has_root(head, "gnu-gama-data"); }

}  // namespace

constinit const Format kGamaG3Format{"gama-g3", recognise, XmlFormat::read<GamaG3Reader>};

}  // namespace struve
