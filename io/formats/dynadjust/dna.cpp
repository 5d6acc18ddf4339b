#include <fmt/core.h>

#include "io/formats/dynadjust/records.hpp"
#include "io/text/columns.hpp"

namespace struve {
namespace dynadjust {
namespace {

/// Ends the file's reading: the lines of a broken record cannot be told from new ones.
struct BrokenRecord : std::runtime_error {
  using std::runtime_error::runtime_error;
};

class DnaReader {
 public:
  DnaReader(TextReader& text, Reading& reading) : text_(text), reading_(reading), builder_(reading.builder) {}

  void read() {
    while (next_line() && line_(1).empty()) {
    }
    if (line_(7, 12) != "3.01")
      throw InputError(fmt::format("DNA version {} is not read; only 3.01 is", quote(line_(7, 12))));
    stations_ = is_word(line_(13, 15), "stn");
    if (!stations_ && !is_word(line_(13, 15), "msr"))
      throw InputError(fmt::format("a DNA file of the type {} is neither STN nor MSR", quote(line_(13, 15))));
    use_frame(reading_, line_(30, 43).empty() ? "GDA2020" : line_(30, 43));
    bool after_fault = false;
    try {
      while (next_line()) {
        if (line_(1).empty() || line_(1, 1) == "*" || (after_fault && !stations_ && line_(3, 22).empty())) continue;
        if (line_(1, 6) == "!#=DNA") throw BrokenRecord("a second header begins here; give the files separately");
        after_fault = !builder_.attempt([&] { stations_ ? read_station() : read_measurement(); });
      }
    } catch (const BrokenRecord& error) {
      throw InputError(error.what());
    }
  }

 private:
  bool next_line() {
    const auto line = reading_.next_line(text_);
    if (line && stations_) line_.assign(*line, text_.is_recoded(), {24, 28, 48, 68, 88});
    if (line && !stations_) line_.assign(*line, text_.is_recoded(), {23, 43, 63, 77, 91, 100});
    return line.has_value();
  }

  void continue_record() {
    do {
      if (!next_line()) throw BrokenRecord(fmt::format("the file ends inside the record of line {}", record_line_));
    } while (line_(1).empty());
  }

  double number(std::size_t first, std::size_t last, std::string_view what) {
    return reading_.numbers.number(line_(first, last), what);
  }
  double optional_number(std::size_t first, std::size_t last, std::string_view what) {
    return line_(first, last).empty() ? 0 : number(first, last, what);
  }
  [[nodiscard]] char type() const { return to_lower(line_.raw(1, 1)[0]); }

  void read_station() {
    add_station(reading_, {line_(1, 20),
                           line_.raw(21, 23),
                           line_(25, 27),
                           {line_(28, 47), line_(48, 67), line_(68, 87)},
                           line_(88, 90),
                           line_(92)});
  }

  Measurement parse_single() {
    const Model& model = model_of(kind_of(type()));
    Measurement measurement{type(), line_(2, 2) == "*", {line_(3, 22), line_(23, 42), line_(43, 62)}};
    if (model.dimension == Dimension::length) {
      measurement.value = number(63, 76, "value");
    } else if (model.stations == 1) {
      measurement.value = reading_.numbers.pointed_sexagesimal(line_(63, 76), "value");
    } else {
      measurement.value =
          from_sexagesimal(line_(77, 80).starts_with('-'), std::abs(number(77, 80, "number of degrees")),
                           number(81, 82, "number of minutes"), number(83, 90, "number of seconds"), line_(77, 90));
    }
    measurement.sigma = number(91, 99, "sigma");
    if (model.axes == kAllAxes) {
      measurement.instrument_height = optional_number(100, 106, "instrument height");
      measurement.target_height = optional_number(107, 113, "target height");
    }
    return measurement;
  }

  void read_measurement() {
    record_line_ = builder_.place().line;
    if (!line_(2, 2).empty() && line_(2, 2) != "*")
      throw InputError(fmt::format("column 2 holds {}, where only * may stand", quote(line_(2, 2))));
    if (type() == 'g' || type() == 'x' || type() == 'y') return read_cluster();
    if (type() == 'd') return read_series();
    add_measurement(reading_, parse_single());
  }

  void read_series() {
    const std::string station(line_(3, 22));
    const bool ignored = line_(2, 2) == "*";
    const Count further = reading_.numbers.integer(line_(43, 62), "number of further directions", 0, 100000);
    const Index series = builder_.begin_series(builder_.station(station));
    for (Count pointing = 0; pointing <= further; ++pointing) {
      if (pointing > 0) continue_record();
      if (pointing > 0 && (type() != 'd' || !line_(3, 22).empty())) {
        throw BrokenRecord(fmt::format("the set of line {} has fewer than the {} further directions it announces",
                                       record_line_, further));
      }
      Measurement direction = parse_single();
      direction.stations = {station, direction.stations[pointing == 0 ? 1 : 2]};
      direction.ignored = direction.ignored || ignored;
      direction.series = series;
      add_measurement(reading_, direction);
    }
  }

  /// Three lines; a member's own block has its components and only the lower triangle.
  Cluster::Block read_block(Cluster& cluster, Index member, Index other) {
    Cluster::Block block{member, other};
    for (int row = 0; row < 3; ++row) {
      continue_record();
      if (!line_(3, 62).empty())
        throw BrokenRecord(fmt::format("the record of line {} lacks lines of its covariance", record_line_));
      if (member == other) cluster.members.back().values[row] = parse_component(reading_, cluster, row, line_(63, 82));
      for (int column = 0; column < (member == other ? row + 1 : 3); ++column) {
        block.rows[row][column] = number(83 + 20 * column, 102 + 20 * column, "covariance");
        if (member == other) block.rows[column][row] = block.rows[row][column];
      }
    }
    return block;
  }

  void read_cluster() {
    const char letter = type();
    Cluster cluster{line_(2, 2) == "*",
                    std::string(letter == 'y' ? line_(23, 42) : ""),
                    optional_number(63, 72, "V scalar"),
                    {optional_number(73, 82, "P scalar"), optional_number(83, 92, "L scalar"),
                     optional_number(93, 102, "H scalar")}};
    const auto count = static_cast<Index>(
        letter == 'g' ? 1 : reading_.numbers.integer(line_(43, 62), "number of members", 1, Cluster::kMostMembers));
    if (!cluster.ignored) use_frame(reading_, line_(103, 122));
    for (Index member = 0; member < count; ++member) {
      if (member > 0) continue_record();
      if (type() != letter)
        throw BrokenRecord(
            fmt::format("the cluster of line {} has fewer than the {} members it announces", record_line_, count));
      const Index from = builder_.station(line_(3, 22));
      cluster.members.push_back({from, letter == 'y' ? kNone : builder_.station(line_(23, 42))});
      for (Index other = member; other < count; ++other) cluster.blocks.push_back(read_block(cluster, member, other));
    }
    builder_.set_line(record_line_);
    add_cluster(reading_, std::move(cluster));
  }

  TextReader& text_;
  Reading& reading_;
  NetworkBuilder& builder_;
  Columns line_;
  bool stations_ = false;
  std::uint32_t record_line_ = 0;
};

bool recognise_dna(std::string_view head) { return is_word(trim(head).substr(0, 6), "!#=dna"); }
void read_dna(TextReader& text, Reading& reading) { DnaReader(text, reading).read(); }

}  // namespace
}  // namespace dynadjust

constinit const Format kDnaFormat{"DNA", dynadjust::recognise_dna, dynadjust::read_dna};

}  // namespace struve
