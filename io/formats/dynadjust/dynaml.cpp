#include <fmt/core.h>

#include "io/formats/dynadjust/records.hpp"
#include "io/formats/xml_format.hpp"

namespace struve {
namespace dynadjust {
namespace {

bool has_stations(const XmlElement& root) { return root.attribute("type") != "Measurement File"; }

/// Takes the root's frame, and stops.
class DynamlPreview final : public XmlFormat {
 public:
  using XmlFormat::XmlFormat;

  bool enter(const XmlElement& root) override {
    preview_header(reading_, root.attribute("referenceframe").value_or(""), has_stations(root));
    throw InputError("only the root is previewed");
  }

 private:
  void read_record(const XmlElement& /*element*/) override {}
};

class DynamlReader final : public XmlFormat {
 public:
  using XmlFormat::XmlFormat;

  bool enter(const XmlElement& element) override {
    if (element.name() != "DnaXmlFormat") return false;
    read_header(reading_, element.attribute("referenceframe").value_or(""), element.attribute("epoch").value_or(""),
                has_stations(element), "GDA2020");
    return true;
  }

 private:
  void read_record(const XmlElement& element) override {
    if (element.name() == "DnaStation") return read_station(element);
    if (element.name() != "DnaMeasurement")
      throw InputError(fmt::format("struve does not read <{}> of DynaML", element.name()));
    element.allow_children(
        "Type Ignore First Second Third Value StdDev InstHeight TargHeight Epoch EpochOfObservation Source "
        "MeasurementID ClusterID "
        "Total Directions ReferenceFrame Vscale Pscale Lscale Hscale Coords GPSBaseline Clusterpoint");
    const std::string_view letter = element.child_text("Type");
    if (letter.size() != 1) throw InputError(fmt::format("the measurement type {} is unknown", quote(letter)));
    const char type = to_lower(letter[0]);
    const bool is_cluster = type == 'g' || type == 'x' || type == 'y';
    date_measurement(reading_, is_cluster, element.child_text("ReferenceFrame"), element.child_text("Epoch"),
                     element.child_text("EpochOfObservation"));
    if (is_cluster) {
      read_cluster(element, type);
    } else {
      Measurement measurement = parse_single(element, type);
      for (int station = 0; station < model_of(kind_of(type)).stations; ++station)
        measurement.stations[station] = element.child_text(std::array{"First", "Second", "Third"}[station]);
      type == 'd' ? read_series(element, measurement) : add_measurement(reading_, measurement);
    }
    element.pass_over("Source ClusterID");
  }

  void read_station(const XmlElement& element) {
    element.allow_children("Name Constraints Type StationCoord Description");
    const XmlElement* place = element.child("StationCoord");
    if (place == nullptr) throw InputError("the station has no <StationCoord>");
    place->allow_children("Name XAxis YAxis Height HemisphereZone");
    if (const std::string_view name = place->child_text("Name"); !name.empty() && name != element.child_text("Name"))
      reading_.unread.note("the other <Name> in <StationCoord>", name);
    add_station(reading_, {element.child_text("Name"),
                           element.child_text("Constraints"),
                           element.child_text("Type"),
                           {place->child_text("XAxis"), place->child_text("YAxis"), place->child_text("Height")},
                           place->child_text("HemisphereZone"),
                           element.child_text("Description")});
  }

  Measurement parse_single(const XmlElement& element, char type) {
    const bool angular = model_of(kind_of(type)).dimension == Dimension::angle;
    const auto height = [&](std::string_view name) {
      const std::string_view text = element.child_text(name);
      if (text.empty() || is_zero(text)) return 0.0;
      if (has_heights(type)) return reading_.numbers.number(text, name);
      reading_.unread.note(fmt::format("<{}> of a type other than S, V and Z", name), text);
      return 0.0;
    };
    return {.type = type,
            .ignored = !element.child_text("Ignore").empty(),
            .value = angular ? reading_.numbers.pointed_sexagesimal(element.child_text("Value"), "Value")
                             : child_number(element, "Value"),
            .sigma = child_number(element, "StdDev"),
            .instrument_height = height("InstHeight"),
            .target_height = height("TargHeight"),
            .key = key_of(reading_, element.child_text("MeasurementID"))};
  }

  void check_total(const XmlElement& element, std::size_t found) {
    if (child_number(element, "Total", static_cast<double>(found)) != static_cast<double>(found)) {
      throw InputError(fmt::format("Total is {}, and there are {} members", element.child_text("Total"), found));
    }
  }

  void read_series(const XmlElement& element, Measurement first) {
    const auto further = element.children("Directions");
    check_total(element, further.size());
    first.series = builder_.begin_series(builder_.station(first.stations[0]));
    add_measurement(reading_, first);
    for (const XmlElement* own : further) {
      reading_.set_line(own->line());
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
    constexpr std::string_view kLetters = "XYZ";
    constexpr std::array<std::string_view, 6> kSigmas{"SigmaXX", "SigmaXY", "SigmaXZ", "SigmaYY", "SigmaYZ", "SigmaZZ"};
    constexpr std::array<std::string_view, 9> kEntries{"m11", "m12", "m13", "m21", "m22", "m23", "m31", "m32", "m33"};
    const auto* sigma = kSigmas.begin();
    if (const Index key = key_of(reading_, element.child_text("MeasurementID")); key != kNone)
      cluster.members.back().key = key;
    Cluster::Block block{member, member};
    for (int row = 0; row < 3; ++row) {
      cluster.members.back().values[row] =
          parse_component(reading_, cluster, row, element.child_text(kLetters.substr(row, 1)));
      for (int column = row; column < 3; ++column) {
        block.rows[row][column] = block.rows[column][row] = child_number(element, *sigma++);
      }
    }
    cluster.blocks.push_back(block);
    const auto cross = element.children(element.name() == "Clusterpoint" ? "PointCovariance" : "GPSCovariance");
    if (size_of(cross) != count - 1 - member) {
      throw InputError(fmt::format("member {} needs {} covariance blocks, and has {}", member + 1, count - 1 - member,
                                   cross.size()));
    }
    for (const XmlElement* own : cross) {
      ++block.column;
      for (int entry = 0; entry < 9; ++entry) block.rows[entry / 3][entry % 3] = child_number(*own, kEntries[entry]);
      cluster.blocks.push_back(block);
    }
  }

  void read_cluster(const XmlElement& element, char type) {
    Cluster cluster{
        !element.child_text("Ignore").empty(),
        std::string(type == 'y' ? element.child_text("Coords") : ""),
        child_number(element, "Vscale", 0),
        {child_number(element, "Pscale", 0), child_number(element, "Lscale", 0), child_number(element, "Hscale", 0)}};
    const Index key = key_of(reading_, element.child_text("MeasurementID"));
    const auto members = element.children(type == 'y' ? "Clusterpoint" : "GPSBaseline");
    const auto firsts = element.children("First");
    const auto seconds = element.children(type == 'y' ? "" : "Second");
    if (type != 'g') check_total(element, members.size());
    if (members.empty() || size_of(members) > Cluster::kMostMembers || firsts.size() != members.size() ||
        (type != 'y' && seconds.size() != members.size())) {
      throw InputError(fmt::format("a cluster needs 1 to {} members, each with its stations", Cluster::kMostMembers));
    }
    for (std::size_t member = 0; member < members.size(); ++member) {
      reading_.set_line(members[member]->line());
      const Index from = builder_.station(firsts[member]->text());
      cluster.members.push_back({from, type == 'y' ? kNone : builder_.station(seconds[member]->text()), key});
      read_member(*members[member], cluster, size_of(members));
    }
    reading_.set_line(element.line());
    add_cluster(reading_, std::move(cluster));
  }
};

bool recognise_dynaml(std::string_view head) { return XmlFormat::has_root(head, "DnaXmlFormat"); }

}  // namespace
}  // namespace dynadjust

constinit const Format kDynamlFormat{"DynaML", dynadjust::recognise_dynaml, XmlFormat::read<dynadjust::DynamlReader>,
                                     XmlFormat::read<dynadjust::DynamlPreview>};

}  // namespace struve
