#include <fmt/core.h>

#include "io/formats/dynadjust/records.hpp"
#include "io/formats/xml_format.hpp"

namespace struve {
namespace dynadjust {
namespace {

class DynamlReader final : public XmlFormat {
 public:
  using XmlFormat::XmlFormat;

  bool enter(const XmlElement& element) override {
    if (element.name != "DnaXmlFormat") return false;
    const std::string_view frame = element.attribute("referenceframe").value_or("");
    use_frame(reading_, frame.empty() ? "GDA2020" : frame);
    return true;
  }

 private:
  void read_record(const XmlElement& element) override {
    if (element.name == "DnaStation") return read_station(element);
    if (element.name != "DnaMeasurement")
      throw InputError(fmt::format("struve does not read <{}> of DynaML", element.name));
    element.allow_children(
        "Type Ignore Epoch Source MeasurementID ClusterID First Second Third Value StdDev InstHeight TargHeight "
        "Total Directions ReferenceFrame Vscale Pscale Lscale Hscale Coords GPSBaseline Clusterpoint");
    const std::string type = lower_case(element.child_text("Type"));
    if (type.size() != 1)
      throw InputError(fmt::format("the measurement type {} is unknown", quote(element.child_text("Type"))));
    if (type == "g" || type == "x" || type == "y") return read_cluster(element, type[0]);
    Measurement measurement = parse_single(element, type[0]);
    if (type == "d") return read_series(element, measurement);
    add_measurement(reading_, measurement);
  }

  void read_station(const XmlElement& element) {
    element.allow_children("Name Constraints Type StationCoord Description");
    const XmlElement* place = element.child("StationCoord");
    if (place == nullptr) throw InputError("the station has no <StationCoord>");
    place->allow_children("Name XAxis YAxis Height HemisphereZone");
    add_station(reading_, {element.child_text("Name"),
                           element.child_text("Constraints"),
                           element.child_text("Type"),
                           {place->child_text("XAxis"), place->child_text("YAxis"), place->child_text("Height")},
                           place->child_text("HemisphereZone"),
                           element.child_text("Description")});
  }

  Measurement parse_single(const XmlElement& element, char type) {
    const bool angular = model_of(kind_of(type)).dimension == Dimension::angle;
    return {type,
            !element.child_text("Ignore").empty(),
            {element.child_text("First"), element.child_text("Second"), element.child_text("Third")},
            angular ? reading_.numbers.pointed_sexagesimal(element.child_text("Value"), "Value")
                    : child_number(element, "Value"),
            child_number(element, "StdDev"),
            child_number(element, "InstHeight", 0),
            child_number(element, "TargHeight", 0)};
  }

  static std::vector<const XmlElement*> children_named(const XmlElement& element, std::string_view name) {
    std::vector<const XmlElement*> found;
    for (const XmlElement& child : element.children) {
      if (child.name == name) found.push_back(&child);
    }
    return found;
  }

  void check_total(const XmlElement& element, std::size_t found) {
    if (child_number(element, "Total", static_cast<double>(found)) != static_cast<double>(found)) {
      throw InputError(fmt::format("Total is {}, and there are {} members", element.child_text("Total"), found));
    }
  }

  void read_series(const XmlElement& element, Measurement first) {
    const auto further = children_named(element, "Directions");
    check_total(element, further.size());
    first.series = builder_.begin_series(builder_.station(first.stations[0]));
    add_measurement(reading_, first);
    for (const XmlElement* own : further) {
      reading_.set_line(own->line);
      own->allow_children("Ignore Target Value StdDev MeasurementID");
      Measurement direction = parse_single(*own, 'd');
      direction.stations = {first.stations[0], own->child_text("Target")};
      direction.ignored = direction.ignored || first.ignored;
      direction.series = first.series;
      add_measurement(reading_, direction);
    }
  }

  void read_member(const XmlElement& element, Cluster& cluster, Index count) {
    element.allow_children(
        "X Y Z SigmaXX SigmaXY SigmaXZ SigmaYY SigmaYZ SigmaZZ GPSCovariance PointCovariance MeasurementID");
    const Index member = size_of(cluster.members) - 1;
    const std::string letters = "XYZ";
    Cluster::Block block{member, member};
    for (int row = 0; row < 3; ++row) {
      cluster.members.back().values[row] =
          parse_component(reading_, cluster, row, element.child_text(letters.substr(row, 1)));
      for (int column = row; column < 3; ++column) {
        block.rows[row][column] = block.rows[column][row] =
            child_number(element, std::string("Sigma") + letters[row] + letters[column]);
      }
    }
    cluster.blocks.push_back(block);
    const auto cross = children_named(element, element.name == "Clusterpoint" ? "PointCovariance" : "GPSCovariance");
    if (size_of(cross) != count - 1 - member) {
      throw InputError(fmt::format("member {} needs {} covariance blocks, and has {}", member + 1, count - 1 - member,
                                   cross.size()));
    }
    for (const XmlElement* own : cross) {
      ++block.column;
      for (int entry = 0; entry < 9; ++entry)
        block.rows[entry / 3][entry % 3] = child_number(*own, fmt::format("m{}{}", entry / 3 + 1, entry % 3 + 1));
      cluster.blocks.push_back(block);
    }
  }

  void read_cluster(const XmlElement& element, char type) {
    Cluster cluster{
        !element.child_text("Ignore").empty(),
        std::string(type == 'y' ? element.child_text("Coords") : ""),
        child_number(element, "Vscale", 0),
        {child_number(element, "Pscale", 0), child_number(element, "Lscale", 0), child_number(element, "Hscale", 0)}};
    if (!cluster.ignored) use_frame(reading_, element.child_text("ReferenceFrame"));
    const auto members = children_named(element, type == 'y' ? "Clusterpoint" : "GPSBaseline");
    const auto firsts = children_named(element, "First");
    const auto seconds = children_named(element, "Second");
    if (type != 'g') check_total(element, members.size());
    if (members.empty() || size_of(members) > Cluster::kMostMembers || firsts.size() != members.size() ||
        (type != 'y' && seconds.size() != members.size())) {
      throw InputError(fmt::format("a cluster needs 1 to {} members, each with its stations", Cluster::kMostMembers));
    }
    for (std::size_t member = 0; member < members.size(); ++member) {
      reading_.set_line(members[member]->line);
      const Index from = builder_.station(trim(firsts[member]->text));
      cluster.members.push_back({from, type == 'y' ? kNone : builder_.station(trim(seconds[member]->text))});
      read_member(*members[member], cluster, size_of(members));
    }
    reading_.set_line(element.line);
    add_cluster(reading_, std::move(cluster));
  }
};

bool recognise_dynaml(std::string_view head) { return XmlFormat::has_root(head, "DnaXmlFormat"); }

}  // namespace
}  // namespace dynadjust

constinit const Format kDynamlFormat{"DynaML", dynadjust::recognise_dynaml, XmlFormat::read<dynadjust::DynamlReader>};

}  // namespace struve
