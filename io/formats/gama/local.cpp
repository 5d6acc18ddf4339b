#include <fmt/core.h>

#include "io/formats/xml_format.hpp"

namespace struve {
namespace {

constexpr double kMillimetre = 1e-3;

/// In Gama an axis takes part only if it is fixed or adjusted, and users switch observations off that way.
struct Roles {
  std::vector<Axes> active;
  std::vector<bool> mentioned;  // by a point element
  std::vector<std::pair<Index, Index>> observations;

  void add(Index station, Axes axes) {
    active.resize(std::max<std::size_t>(active.size(), station + 1));
    mentioned.resize(active.size());
    active[station] |= axes;
    mentioned[station] = true;
  }

  void finish(Reading& reading) {
    Network& network = reading.builder.network();
    for (Index station = 0; station < size_of(network.stations); ++station) {
      Station& own = network.stations[station];
      if (station >= size_of(active) || !mentioned[station]) {
        add(station, own.declared ? kAllAxes : 0);  // by a file of another format
      } else {
        active[station] &= static_cast<Axes>(~own.fixed | own.known);
        own.fixed &= own.known;
      }
    }
    std::vector<Index> left_out;
    for (const auto& [first, end] : observations) {
      for (Index index = first; index < end; ++index) {
        Observation& observation = network.observations[index];
        network.for_stations(observation, [&](Index station) {
          network.stations[station].declared = true;
          if ((axes_of(network, observation) & ~active[station]) != 0) observation.ignored = true;
        });
        if (observation.ignored) left_out.push_back(index);
      }
    }
    if (left_out.empty()) return;
    reading.builder.warn(
        fmt::format("{} observations are left out because a point is not declared, or is neither fixed nor adjusted; "
                    "the first is {} at {}",
                    left_out.size(), describe(network, network.observations[left_out[0]]),
                    network.describe(network.place_of(left_out[0]))));
  }
};

class GamaLocalReader final : public XmlFormat {
 public:
  explicit GamaLocalReader(Reading& reading) : XmlFormat(reading), roles_(reading.state<Roles>()) {
    builder_.set_surface(std::nullopt);
    Wishes& wishes = builder_.network().wishes;
    wishes.tolerance = wishes.tolerance.value_or(1.0);
    wishes.tolerance_sigma = unit_sigma_ * kCentesimalSecond;
  }

  bool enter(const XmlElement& element) override {
    const std::string& name = element.name;
    if (name == "network") {
      element.allow_attributes("axes-xy angles epoch");
      const std::string_view sense = element.attribute("angles").value_or("left-handed");
      if (sense != "left-handed" && sense != "right-handed")
        throw InputError(fmt::format("the angles {} are neither left-handed nor right-handed", quote(sense)));
      builder_.set_axes(parse_plane_axes(element.attribute("axes-xy").value_or("ne")), sense == "left-handed" ? 1 : -1);
    } else if (name == "points-observations") {
      element.allow_attributes("distance-stdev direction-stdev angle-stdev zenith-angle-stdev azimuth-stdev");
      defaults_ = element;
    } else if (group_.name.empty() &&
               (name == "obs" || name == "height-differences" || name == "coordinates" || name == "vectors")) {
      element.allow_attributes(name == "obs" ? "from from_dh orientation extern" : "extern");
      group_ = element;
      first_ = builder_.observation_count();
      series_ = kNone;
      faulty_records_ = 0;
    } else {
      return name == "gama-local" || name == "gama-xml";
    }
    return true;
  }

  void leave(const XmlElement& container) override {
    if (container.name != group_.name) return;
    roles_.observations.emplace_back(first_, builder_.observation_count());
    group_ = {};
  }

 private:
  void read_record(const XmlElement& element) override {
    const std::string& name = element.name;
    const auto is = [&](std::string_view group, std::string_view member) {
      return group_.name == group && name == member;
    };
    if (is("", "description")) {
      builder_.network().title = on_one_line(element.text);
      return;
    }
    element.allow_children("");
    if (is("", "parameters")) return read_parameters(element);
    if (is("", "point") || is("coordinates", "point")) return read_point(element);
    if (is("obs", "direction")) return read_line(element, Kind::direction, "direction-stdev");
    if (is("obs", "angle")) return read_line(element, Kind::angle, "angle-stdev");
    if (is("obs", "azimuth")) return read_line(element, Kind::azimuth, "azimuth-stdev");
    if (is("obs", "z-angle")) return read_line(element, Kind::zenith, "zenith-angle-stdev");
    if (is("obs", "distance")) return read_line(element, Kind::distance, "distance-stdev");
    if (is("obs", "s-distance")) return read_line(element, Kind::slope_distance, "distance-stdev");
    if (is("height-differences", "dh") || is("obs", "dh")) return read_line(element, Kind::height_difference, "");
    if (is("vectors", "vec")) return read_vector(element);
    if (name == "cov-mat" && !group_.name.empty()) return read_covariance(element);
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
    return element.attribute(name) ? element.attribute(name) : group_.attribute(name);
  }

  Index station(std::optional<std::string_view> id, std::string_view attribute) {
    if (!id) throw InputError(fmt::format("the attribute {} is missing", attribute));
    return builder_.station(on_one_line(*id));
  }

  void read_parameters(const XmlElement& element) {
    element.allow_attributes(
        "sigma-apr conf-pr tol-abs sigma-act algorithm cov-band language encoding angular angles latitude ellipsoid "
        "update-constrained-coordinates");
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
    Station point{.fixed = parse_axes(element.attribute("fix").value_or("")).first, .datum = datum};
    roles_.add(index, adjusted | point.fixed);
    if (number(element, "x").has_value() != number(element, "y").has_value())
      throw InputError("a point needs both x and y, or neither");
    for (int component = 0; component < 3; ++component) {
      const auto value = number(element, std::string_view("xyz").substr(component, 1));
      if (!value) continue;
      const int axis = axes.axis(component);
      if (!group_.name.empty())
        builder_.add({.value = *value, .sigma = NAN, .from = index, .kind = kind_after(Kind::x, component)},
                     detail_of(element));
      if (!group_.name.empty() && !has_axis(point.fixed, axis)) continue;
      point.given[axis] = axes.sign(component) * *value;
      point.known |= axis_bit(axis);
    }
    builder_.declare(index, point);
  }

  Detail detail_of(const XmlElement& element) {
    Detail detail;
    if (const auto key = inherited(element, "extern")) detail.key = builder_.network().keys.insert(*key);
    return detail;
  }

  void read_heights(const XmlElement& element, Detail& detail) {
    detail.instrument_height = number(element, "from_dh").value_or(number(group_, "from_dh").value_or(0));
    detail.target_height = number(element, "to_dh").value_or(0);
  }

  /// a + b·Dᶜ with D in km, of which an angle has only a.
  double default_sigma(std::string_view attribute, double length) {
    const std::vector<std::string_view> words = split(defaults_.attribute(attribute).value_or(""));
    if (words.size() > (attribute == "distance-stdev" ? 3 : 1))
      throw InputError(fmt::format("{} has too many numbers", attribute));
    Vector3 terms{NAN, 0, 1};
    for (std::size_t term = 0; term < words.size(); ++term)
      terms[term] = reading_.numbers.number(words[term], attribute);
    return terms[0] + terms[1] * std::pow(std::abs(length) / 1000, terms[2]);
  }

  void read_line(const XmlElement& element, Kind kind, std::string_view default_attribute) {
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
    if (kind == Kind::slope_distance || kind == Kind::zenith) read_heights(element, detail);
    const std::string_view value = element.attribute("val").value_or("");
    if (model_of(kind).dimension == Dimension::angle) {
      observation.value = reading_.numbers.angle(value, AngleUnit::gon, "val");
      observation.arc_seconds = NumberReader::marked_unit(value) == AngleUnit::dms;
    } else {
      observation.value = reading_.numbers.number(value, "val");
    }
    std::optional<double> sigma = number(element, "stdev");
    if (const auto kilometres = number(element, "dist"); kilometres && !sigma)
      sigma = unit_sigma_ * std::sqrt(std::max(*kilometres, 0.0));
    observation.sigma = (sigma ? *sigma : default_sigma(default_attribute, observation.value)) * unit_of(observation);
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
    std::vector<double> units;
    builder_.amend(first_, builder_.observation_count(), [&](Observation& member) {
      units.push_back(unit_of(member));
      if (member.correlated) throw InputError("the group has a covariance matrix already");
      member.sigma = 1;  // so that a fault here does not bring one for each member
    });
    if (faulty_records_ > 0) return;
    const Count size = reading_.numbers.integer(element.attribute("dim").value_or(""), "dim", 0, INT32_MAX);
    const Count band = reading_.numbers.integer(element.attribute("band").value_or(""), "band", 0, INT32_MAX);
    if (size != std::ssize(units))
      throw InputError(fmt::format("dim is {}, and the group has {} observations", size, units.size()));
    std::vector<double> values;
    for (const std::string_view word : split(element.text))
      values.push_back(reading_.numbers.number(word, "covariance"));
    correlate_band(builder_, first_, values, units, static_cast<Index>(band));
  }

  Roles& roles_;
  XmlElement defaults_;
  XmlElement group_;
  Index first_ = 0;
  Index series_ = kNone;
  double unit_sigma_ = 10;
};

bool recognise(std::string_view head) {
  return XmlFormat::has_root(head, "gama-local") || XmlFormat::has_root(head, "gama-xml");
}

}  // namespace

constinit const Format kGamaLocalFormat{"gama-local", recognise, XmlFormat::read<GamaLocalReader>};

}  // namespace struve
