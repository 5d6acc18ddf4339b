#include <fmt/core.h>

#include "io/formats/band.hpp"
#include "io/formats/gama/ellipsoids.hpp"
#include "io/formats/gama/points.hpp"
#include "io/formats/xml_format.hpp"

namespace struve {
namespace gama {
namespace {

class GamaG3Reader final : public XmlFormat {
 public:
  explicit GamaG3Reader(Reading& reading) : XmlFormat(reading), points_(reading.state<Points>()) {}

  bool enter(const XmlElement& element) override {
    const std::string_view name = element.name();
    if (name == "gnu-gama-data") element.pass_over("version");
    if (in_matrix_ && is_listed(name, "obs cov-mat g3-model gnu-gama-data")) return false;
    if (name == "obs") builder_.attempt([&] { close_group(); });
    if (name == "cov-mat") {
      in_matrix_ = true;
      blocks_.push_back({.start = values_.size(), .line = element.line()});
    }
    return name == "obs" || name == "cov-mat" || name == "g3-model" || name == "gnu-gama-data";
  }

 private:
  /// A `cov-mat`, or the variance of one member.
  struct Block {
    std::size_t start = 0;  // in values_
    std::uint32_t line = 0;
    Count size = -1;
    Count band = -1;
    bool of_member = false;
  };

  void close(const XmlElement& container) override {
    if (container.name() == "cov-mat") {
      in_matrix_ = false;
      return;
    }
    if (container.name() == "gnu-gama-data")
      points_.close_file(builder_, std::exchange(first_of_file_, builder_.observation_count()));
    close_group();
  }

  void read_record(const XmlElement& element) override {
    const std::string_view name = element.name();
    if (in_matrix_) return read_matrix_entry(element);
    if (name == "text") {
      const std::string_view text = element.text();
      if (builder_.network().title.empty()) builder_.network().title = on_one_line(text);
      return;
    }
    if (name == "constants") return read_constants(element);
    if (read_role(element, role_)) return;
    if (!std::exchange(has_surface_, true)) builder_.set_surface(ellipsoid_);
    if (name == "point") return read_point(element);
    if (name == "vector" || name == "xyz") return read_vector(element, name == "vector" ? Kind::dx : Kind::x);
    if (name == "distance") return read_distance(element);
    throw InputError(fmt::format("struve does not read <{}> of gama-g3", name));
  }

  void read_constants(const XmlElement& element) {
    element.allow_children(
        "apriori-standard-deviation confidence-level tol-abs angular-units-gons angular-units-degrees ellipsoid "
        "reference-variance-apriori reference-variance-aposteriori");
    element.pass_over("apriori-standard-deviation");  // it scales only Gama's sum of squares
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
      ellipsoid_ = gama::ellipsoid_named(shape->child_text("id"));
    } else if (const double axis = child_number(*shape, "a"); shape->child("b") != nullptr) {
      ellipsoid_ = Ellipsoid(axis, 1 - square(child_number(*shape, "b") / axis));
    } else {
      ellipsoid_ = Ellipsoid::from_inverse_flattening(axis, child_number(*shape, "inv-f"));
    }
    has_surface_ = false;
  }

  static bool read_role(const XmlElement& element, Role& role) {
    const std::string_view name = element.name();
    if (name != "fixed" && name != "free" && name != "constr" && name != "unused") return false;
    element.take();
    element.allow_children("n e u");
    Axes named = 0;
    for (const XmlElement& child : element.children())
      named |= axis_bit(static_cast<int>(std::string_view("neu").find(child.name())));
    const auto where = [&](bool applies) { return applies ? named : Axes{0}; };
    role.update({named, where(name != "unused"), where(name == "fixed"), where(name == "constr")});
    return true;
  }

  void read_point(const XmlElement& element) {
    const Index index = builder_.station(element.child_text("id"));
    Role role = role_;
    points_.set_role(builder_, index, role);
    element.allow_children("id x y z b l h geoid fixed free constr unused");
    for (const XmlElement& child : element.children()) read_role(child, role);
    points_.set_role(builder_, index, role);
    const auto has = [&](std::string_view name) {
      return std::ranges::count(element.children(), name, &XmlElement::name) > 0;
    };
    if (has("x") || has("y") || has("z")) {
      const Vector3 geocentric{child_number(element, "x"), child_number(element, "y"), child_number(element, "z")};
      points_.set_position(reading_, index, ellipsoid_.geographic(geocentric), kAllAxes);
    } else if (has("b") || has("l") || has("h")) {
      const auto angle = [&](std::string_view name) {
        return reading_.numbers.angle(element.child_text(name), AngleUnit::dms, name);
      };
      points_.set_position(reading_, index, {angle("b"), angle("l"), child_number(element, "h")}, kAllAxes);
    }
    if (has("geoid")) builder_.set_geoid(index, {child_number(element, "geoid")});
  }

  Detail heights(const XmlElement& element) {
    return {.instrument_height = child_number(element, "from-dh", 0),
            .target_height = child_number(element, "to-dh", 0)};
  }

  /// Members get their sigmas when the group closes.
  void read_vector(const XmlElement& element, Kind first_component) {
    const bool is_vector = first_component == Kind::dx;
    element.allow_children(is_vector ? "from to dx dy dz from-dh to-dh" : "id x y z");
    Observation observation{.sigma = 1, .from = builder_.station(element.child_text(is_vector ? "from" : "id"))};
    if (is_vector) observation.to = builder_.station(element.child_text("to"));
    const Detail detail = heights(element);
    for (int component = 0; component < 3; ++component) {
      observation.kind = kind_after(first_component, component);
      observation.value = child_number(element, model_of(observation.kind).name);
      builder_.add(observation, detail);
    }
  }

  void read_distance(const XmlElement& element) {
    element.allow_children("from to val stdev variance from-dh to-dh");
    builder_.add({.value = child_number(element, "val"),
                  .sigma = 1,
                  .from = builder_.station(element.child_text("from")),
                  .to = builder_.station(element.child_text("to")),
                  .kind = Kind::slope_distance},
                 heights(element));
    const double sigma = child_number(element, "stdev", NAN);
    const double variance = std::isnan(sigma) ? child_number(element, "variance", NAN) : sigma * std::abs(sigma);
    if (std::isnan(variance)) return;
    if (variance <= 0) throw InputError("the sigma must be above zero");
    blocks_.push_back({values_.size(), element.line(), 1, 0, true});
    values_.push_back(variance);
  }

  void read_matrix_entry(const XmlElement& element) {
    const std::string_view name = element.name();
    if (name == "flt") return values_.push_back(reading_.numbers.number(element.text(), "covariance"));
    if (name != "dim" && name != "band") throw InputError(fmt::format("struve does not read <{}> in <cov-mat>", name));
    Count& number = name == "dim" ? blocks_.back().size : blocks_.back().band;
    if (number >= 0) throw InputError(fmt::format("<{}> stands twice", name));
    number = reading_.numbers.integer(element.text(), name, 0, INT32_MAX);
  }

  /// Lays the blocks along the diagonal in turn. Matrices that cover the whole group replace its members' own sigmas.
  void close_group() {
    const std::vector<Block> blocks = std::exchange(blocks_, {});
    const std::vector<double> values = std::exchange(values_, {});
    Index next = std::exchange(first_, builder_.observation_count());
    if (std::exchange(faulty_records_, 0) > 0) return;
    Count rows = 0;
    Count matrix_rows = 0;
    for (const Block& block : blocks) {
      if (block.size < 0 || block.band < 0) throw InputError("a <cov-mat> needs <dim> and <band>");
      rows += block.size;
      matrix_rows += block.of_member ? 0 : block.size;
    }
    const bool replaced = matrix_rows == first_ - next;
    if (!replaced && rows != first_ - next) {
      throw InputError(fmt::format("the group has {}, and its stdev and cov-mat elements cover {}",
                                   counted(first_ - next, "observation"), rows));
    }
    for (std::size_t index = 0; index < blocks.size(); ++index) {
      const Block& block = blocks[index];
      reading_.set_line(block.line);
      if (replaced && block.of_member) {
        reading_.unread.note("the sigma of a member that a <cov-mat> covers", {});
        continue;
      }
      const std::size_t end = index + 1 < blocks.size() ? blocks[index + 1].start : values.size();
      correlate_band(reading_, next, std::span(values).subspan(block.start, end - block.start),
                     std::vector(block.size, kMillimetre), static_cast<Index>(block.band));
      next += static_cast<Index>(block.size);
    }
  }

  Points& points_;
  Ellipsoid ellipsoid_ = gama::ellipsoid_named("WGS84");
  bool has_surface_ = false;
  Role role_;
  Index first_of_file_ = builder_.observation_count();
  Index first_ = first_of_file_;  // of the group
  std::vector<Block> blocks_;
  std::vector<double> values_;
  bool in_matrix_ = false;
};

bool recognise_g3(std::string_view head) { return XmlFormat::has_root(head, "gnu-gama-data"); }

}  // namespace
}  // namespace gama

constinit const Format kGamaG3Format{"gama-g3", gama::recognise_g3, XmlFormat::read<gama::GamaG3Reader>};

}  // namespace struve
