#include <fmt/core.h>

#include "io/formats/band.hpp"
#include "io/formats/gama/ellipsoids.hpp"
#include "io/formats/gama/points.hpp"
#include "io/formats/xml_format.hpp"

namespace struve {
namespace gama {
namespace {

class GamaLocalReader final : public XmlFormat {
 public:
  explicit GamaLocalReader(Reading& reading) : XmlFormat(reading), points_(reading.state<Points>()) {
    builder_.set_surface(std::nullopt);
    Wishes& wishes = builder_.network().wishes;
    wishes.tolerance = wishes.tolerance.value_or(1.0);
    wishes.tolerance_sigma = unit_sigma_ * kCentesimalSecond;
  }

  bool enter(const XmlElement& element) override {
    const std::string_view name = element.name();
    if (name == "network") {
      element.allow_attributes("axes-xy angles epoch");
      element.pass_over("epoch");  // a label for Gama's study of deformations
      const std::string_view sense = element.attribute("angles").value_or("left-handed");
      if (sense != "left-handed" && sense != "right-handed")
        throw InputError(fmt::format("the angles {} are neither left-handed nor right-handed", quote(sense)));
      builder_.set_axes(parse_plane_axes(element.attribute("axes-xy").value_or("ne")), sense == "left-handed" ? 1 : -1);
    } else if (name == "points-observations") {
      read_defaults(element);
    } else if (group_ == nullptr && is_listed(name, "obs height-differences coordinates vectors")) {
      element.allow_attributes(name == "obs" ? "from from_dh orientation extern" : "extern");
      element.pass_over("from from_dh orientation");  // defaults, and an approximate value
      group_ = &element;
      first_ = builder_.observation_count();
      series_ = kNone;
      faulty_records_ = 0;
      has_covariance_ = false;
    } else if (name == "gama-local" || name == "gama-xml") {
      element.pass_over("version");
    } else {
      return false;
    }
    return true;
  }

 private:
  void close(const XmlElement& container) override {
    if (&container == group_) group_ = nullptr;
    if (container.name().starts_with("gama-"))
      points_.close_file(builder_, std::exchange(first_of_file_, builder_.observation_count()));
  }

  /// a + b·Dᶜ with D in km, of which an angle has only a.
  void read_defaults(const XmlElement& element) {
    constexpr std::array<std::pair<std::string_view, Kind>, 5> kDefaults{{{"distance-stdev", Kind::distance},
                                                                          {"direction-stdev", Kind::direction},
                                                                          {"angle-stdev", Kind::angle},
                                                                          {"zenith-angle-stdev", Kind::zenith},
                                                                          {"azimuth-stdev", Kind::azimuth}}};
    element.allow_attributes("distance-stdev direction-stdev angle-stdev zenith-angle-stdev azimuth-stdev");
    defaults_.clear();
    for (const auto& [attribute, kind] : kDefaults) {
      const std::vector<std::string_view> words = split(element.attribute(attribute).value_or(""));
      if (words.size() > (kind == Kind::distance ? 3 : 1))
        throw InputError(fmt::format("{} has too many numbers", attribute));
      Vector3& terms = defaults_[kind] = {NAN, 0, 1};
      for (std::size_t term = 0; term < words.size(); ++term)
        terms[term] = reading_.numbers.number(words[term], attribute);
    }
  }

  double default_sigma(const XmlElement& element, const Observation& observation) {
    if (observation.kind == Kind::height_difference)
      return unit_sigma_ * std::sqrt(std::max(number(element, "dist").value_or(NAN), 0.0));
    const auto found = defaults_.find(observation.kind == Kind::slope_distance ? Kind::distance : observation.kind);
    if (found == defaults_.end()) return NAN;
    const auto [constant, factor, power] = found->second;
    return factor == 0 ? constant : constant + factor * std::pow(std::abs(observation.value) / 1000, power);
  }

  void read_record(const XmlElement& element) override {
    const std::string_view name = element.name();
    const std::string_view open = group_ == nullptr ? "" : group_->name();
    const auto is = [&](std::string_view group, std::string_view member) { return name == member && open == group; };
    if (is("", "description")) {
      builder_.network().title = on_one_line(element.text());
      return;
    }
    element.allow_children("");
    if (is("", "parameters")) return read_parameters(element);
    if (is("", "point") || is("coordinates", "point")) return read_point(element);
    if (name == "cov-mat" && group_ != nullptr) return read_covariance(element);
    if (is("obs", "direction")) return read_line(element, Kind::direction);
    if (is("obs", "angle")) return read_line(element, Kind::angle);
    if (is("obs", "azimuth")) return read_line(element, Kind::azimuth);
    if (is("obs", "z-angle")) return read_line(element, Kind::zenith);
    if (is("obs", "distance")) return read_line(element, Kind::distance);
    if (is("obs", "s-distance")) return read_line(element, Kind::slope_distance);
    if (is("height-differences", "dh") || is("obs", "dh")) return read_line(element, Kind::height_difference);
    if (is("vectors", "vec")) return read_vector(element);
    throw InputError(fmt::format("struve does not read <{}> here{}", name,
                                 suggest(name, split("point obs direction distance angle azimuth s-distance z-angle "
                                                     "height-differences dh coordinates vectors vec cov-mat"))));
  }

  std::optional<double> number(const XmlElement& element, std::string_view name) {
    const auto text = element.attribute(name);
    if (!text || text->empty()) return std::nullopt;
    return reading_.numbers.number(*text, name);
  }

  /// A member's attribute, or else its group's.
  [[nodiscard]] std::optional<std::string_view> inherited(const XmlElement& element, std::string_view name) const {
    const auto own = element.attribute(name);
    return own ? own : group_->attribute(name);
  }

  Index station(std::optional<std::string_view> id, std::string_view attribute) {
    if (!id) throw InputError(fmt::format("the attribute {} is missing", attribute));
    return std::ranges::any_of(*id, is_blank) ? builder_.station(on_one_line(*id)) : builder_.station(*id);
  }

  void read_parameters(const XmlElement& element) {
    element.allow_attributes(
        "sigma-apr conf-pr tol-abs sigma-act algorithm cov-band language encoding angular angles latitude ellipsoid "
        "update-constrained-coordinates");
    element.pass_over("algorithm cov-band language encoding angular angles update-constrained-coordinates");
    read_curvature(element);
    Wishes& wishes = builder_.network().wishes;
    unit_sigma_ = number(element, "sigma-apr").value_or(unit_sigma_);
    wishes.tolerance_sigma = unit_sigma_ * kCentesimalSecond;
    if (const auto confidence = number(element, "conf-pr")) wishes.confidence = checked_confidence(*confidence);
    if (const auto tolerance = number(element, "tol-abs")) wishes.tolerance = *tolerance * kMillimetre;
    if (wishes.tolerance <= 0.0 || unit_sigma_ <= 0) throw InputError("tol-abs and sigma-apr must be above zero");
    if (const auto kind = element.attribute("sigma-act")) {
      if (*kind != "apriori" && *kind != "aposteriori")
        throw InputError(fmt::format("sigma-act {} is neither apriori nor aposteriori", quote(*kind)));
      wishes.a_priori = *kind == "apriori";
    }
  }

  /// Either parameter asks for it. The earth is taken as the sphere that fits best at the latitude.
  void read_curvature(const XmlElement& element) {
    const std::string_view latitude = element.attribute("latitude").value_or("");
    const std::string_view name = element.attribute("ellipsoid").value_or("");
    if (latitude.empty() && name.empty()) return;
    const double radians = latitude.empty() ? kPi / 4 : reading_.numbers.angle(latitude, AngleUnit::gon, "latitude");
    const LocalFrame frame = gama::ellipsoid_named(name.empty() ? "wgs84" : name).frame_at({radians, 0, 0});
    builder_.network().earth_radius = std::sqrt(frame.meridian_radius * frame.prime_radius);
  }

  /// The axes that the letters name: all of them, and those in capitals.
  std::pair<Axes, Axes> parse_axes(std::string_view letters) {
    std::pair<Axes, Axes> axes;
    for (const char letter : letters) {
      if (to_lower(letter) < 'x' || to_lower(letter) > 'z')
        throw InputError(fmt::format("{} is not a list of the axes x, y and z", quote(letters)));
      const Axes own = axis_bit(builder_.network().axes.axis(to_lower(letter) - 'x'));
      axes.first |= own;
      if (letter != to_lower(letter)) axes.second |= own;
    }
    return axes;
  }

  void read_point(const XmlElement& element) {
    element.allow_attributes("id x y z fix adj extern");
    const PlaneAxes& axes = builder_.network().axes;
    const Index index = station(element.attribute("id"), "id");
    const auto [adjusted, datum] = parse_axes(element.attribute("adj").value_or(""));
    const Axes fixed = parse_axes(element.attribute("fix").value_or("")).first;
    const auto named = static_cast<Axes>(adjusted | fixed);
    points_.set_role(builder_, index, {named, named, fixed, static_cast<Axes>(datum & ~fixed)});
    const std::array values{number(element, "x"), number(element, "y"), number(element, "z")};
    if (values[0].has_value() != values[1].has_value()) throw InputError("a point needs both x and y, or neither");
    Vector3 position{};
    Axes known = 0;
    for (int component = 0; component < 3; ++component) {
      const std::optional<double> value = values[component];
      if (!value) continue;
      const int axis = axes.axis(component);
      position[axis] = axes.sign(component) * *value;
      known |= axis_bit(axis);
      if (group_ == nullptr) continue;
      builder_.add({.value = *value, .sigma = NAN, .from = index, .kind = kind_after(Kind::x, component)},
                   detail_of(element));
      points_.observe(builder_, index, axis, position[axis]);
    }
    if (group_ == nullptr) points_.set_position(reading_, index, position, known);
  }

  Detail detail_of(const XmlElement& element) {
    Detail detail;
    if (const auto key = inherited(element, "extern")) detail.key = builder_.network().keys.insert(*key);
    return detail;
  }

  void read_heights(const XmlElement& element, Detail& detail) {
    detail.instrument_height = number(element, "from_dh").value_or(number(*group_, "from_dh").value_or(0));
    detail.target_height = number(element, "to_dh").value_or(0);
  }

  void read_line(const XmlElement& element, Kind kind) {
    element.allow_attributes(kind == Kind::angle ? "from bs fs to rs val stdev from_dh bs_dh fs_dh extern"
                                                 : "from to val stdev dist from_dh to_dh extern");
    Observation observation{.from = station(inherited(element, "from"), "from"), .kind = kind};
    Detail detail = detail_of(element);
    if (kind == Kind::angle) {  // old files call its targets to and rs
      detail.backsight = station(element.attribute(element.attribute("to") ? "to" : "bs"), "bs");
      observation.to = station(element.attribute(element.attribute("rs") ? "rs" : "fs"), "fs");
    } else {
      observation.to = station(element.attribute("to"), "to");
    }
    if (kind == Kind::slope_distance || kind == Kind::zenith) {
      read_heights(element, detail);
    } else if (kind != Kind::height_difference) {
      element.pass_over("from_dh to_dh bs_dh fs_dh");  // they do not change what is horizontal
    }
    const std::string_view value = element.attribute("val").value_or("");
    if (model_of(kind).dimension == Dimension::angle) {
      observation.value = reading_.numbers.angle(value, AngleUnit::gon, "val");
      observation.arc_seconds = NumberReader::marked_unit(value) == AngleUnit::dms;
    } else {
      observation.value = reading_.numbers.number(value, "val");
    }
    const std::optional<double> sigma = number(element, "stdev");
    if (sigma && kind == Kind::height_difference) element.pass_over("dist");
    observation.sigma = (sigma ? *sigma : default_sigma(element, observation)) * unit_of(observation);
    if (kind == Kind::direction) {
      if (series_ == kNone) series_ = builder_.begin_series(observation.from);
      if (builder_.network().series_station[series_] != observation.from)
        throw InputError("the directions of one <obs> must be from one station");
      observation.series = series_;
    }
    builder_.add(observation, detail);
  }

  void read_vector(const XmlElement& element) {
    element.allow_attributes("from to dx dy dz from_dh to_dh extern");
    Observation observation{
        .sigma = NAN, .from = station(element.attribute("from"), "from"), .to = station(element.attribute("to"), "to")};
    Detail detail = detail_of(element);
    read_heights(element, detail);
    for (int component = 0; component < 3; ++component) {
      observation.kind = kind_after(Kind::dx, component);
      const std::string_view name = model_of(observation.kind).name;
      observation.value = reading_.numbers.number(element.attribute(name).value_or(""), name);
      builder_.add(observation, detail);
    }
  }

  static double unit_of(const Observation& observation) {
    return model_of(observation.kind).dimension == Dimension::angle ? residual_unit(observation) : kMillimetre;
  }

  void read_covariance(const XmlElement& element) {
    element.allow_attributes("dim band");
    if (std::exchange(has_covariance_, true)) throw InputError("the group has a covariance matrix already");
    std::vector<double> units;
    builder_.amend(first_, builder_.observation_count(), [&](Observation& member) {
      units.push_back(unit_of(member));
      member.sigma = 1;  // so that a fault here does not bring one for each member
    });
    if (faulty_records_ > 0) return;
    const Count size = reading_.numbers.integer(element.attribute("dim").value_or(""), "dim", 0, INT32_MAX);
    const Count band = reading_.numbers.integer(element.attribute("band").value_or(""), "band", 0, INT32_MAX);
    if (size != std::ssize(units))
      throw InputError(fmt::format("dim is {}, and the group has {} observations", size, units.size()));
    std::vector<double> values;
    for (std::string_view rest = element.text(); !rest.empty();) {
      const std::string_view word(rest.begin(), std::ranges::find_if(rest, is_blank));
      values.push_back(reading_.numbers.number(word, "covariance"));
      rest = trim(rest.substr(word.size()));
    }
    correlate_band(reading_, first_, values, units, static_cast<Index>(band));
  }

  Points& points_;
  std::map<Kind, Vector3> defaults_;
  const XmlElement* group_ = nullptr;
  Index first_of_file_ = builder_.observation_count();
  Index first_ = 0;  // of the group
  Index series_ = kNone;
  bool has_covariance_ = false;
  double unit_sigma_ = 10;
};

bool recognise_local(std::string_view head) {
  return XmlFormat::has_root(head, "gama-local") || XmlFormat::has_root(head, "gama-xml");
}

}  // namespace
}  // namespace gama

constinit const Format kGamaLocalFormat{"gama-local", gama::recognise_local, XmlFormat::read<gama::GamaLocalReader>};

}  // namespace struve
