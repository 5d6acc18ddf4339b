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
    read_header_line();
    try {
      while (next_line()) {
        if (line_.peek(1).empty() || is_switched_off()) continue;
        if (line_.peek(1, 6) == "!#=DNA") throw BrokenRecord("a second header begins here; give the files separately");
        letter_ = type();
        skipping_ = !builder_.attempt([&] { stations_ ? read_station() : read_measurement(); });
      }
    } catch (const BrokenRecord& error) {
      throw InputError(error.what());
    }
  }

 private:
  void read_header_line() {
    while (next_line() && line_.peek(1).empty()) {
    }
    if (!is_listed(line_(7, 12), "3.01 3.02"))
      throw InputError(fmt::format("DNA version {} is not read; only 3.01 and 3.02 are", quote(line_(7, 12))));
    stations_ = is_word(line_(13, 15), "stn");
    if (!stations_ && !is_word(line_(13, 15), "msr"))
      throw InputError(fmt::format("a DNA file of the type {} is neither STN nor MSR", quote(line_(13, 15))));
    read_header(reading_, line_(30, 43), line_(44, 57), stations_);
    line_.pass_over(1, 29);   // with the day it was written
    line_.pass_over(58, 67);  // the count of records, which is often stale
    reading_.unread.sweep(line_, "the header");
  }

  /// A comment, or a further line of a record whose first line is a comment or has a fault.
  bool is_switched_off() {
    if (type() == '*') {
      const char letter = to_lower(line_.peek(2, 2).empty() ? ' ' : line_.peek(2, 2)[0]);
      if (!skipping_ || letter == 'x' || letter == 'y') letter_ = letter;
      return skipping_ = true;
    }
    const bool further_member = (letter_ == 'x' || letter_ == 'y') && type() == letter_ && line_.peek(43, 62).empty();
    return skipping_ && !stations_ && (line_.peek(3, 22).empty() || further_member);
  }

  bool next_line() {
    const auto line = reading_.next_line(text_);
    if (line && stations_) line_.assign(*line, text_.is_recoded(), {24, 28, 48, 68, 88});
    if (line && !stations_) line_.assign(*line, text_.is_recoded(), {23, 43, 63, 77, 91, 100});
    return line.has_value();
  }

  void sweep() { reading_.unread.sweep(line_, stations_ ? "a station" : "a measurement"); }

  void continue_record() {
    sweep();
    do {
      if (!next_line()) throw BrokenRecord(fmt::format("the file ends inside the record of line {}", record_line_));
    } while (line_.peek(1).empty());
    if (line_.peek(1, 1) == "*")
      throw BrokenRecord(fmt::format("a comment stands inside the record of line {}", record_line_));
  }

  /// The number of its cluster in DynAdjust's database has no effect.
  Index read_key() {
    line_.pass_over(153, 162);
    return key_of(reading_, line_(143, 152));
  }

  double number(std::size_t first, std::size_t last, std::string_view what) {
    return reading_.numbers.number(line_(first, last), what);
  }
  double optional_number(std::size_t first, std::size_t last, std::string_view what) {
    return line_.peek(first, last).empty() ? 0 : number(first, last, what);
  }
  [[nodiscard]] char type() const { return line_.peek(1, 1).empty() ? ' ' : to_lower(line_.peek(1, 1)[0]); }

  void read_station() {
    add_station(reading_, {line_(1, 20),
                           line_.raw(21, 23),
                           line_(25, 27),
                           {line_(28, 47), line_(48, 67), line_(68, 87)},
                           line_(88, 90),
                           line_(92)});
    sweep();
  }

  Measurement parse_single() {
    const Model& model = model_of(kind_of(type()));
    Measurement measurement{.type = type(), .ignored = is_ignored(), .key = read_key()};
    for (int station = 0; station < model.stations; ++station)
      measurement.stations[station] = line_(3 + 20 * station, 22 + 20 * station);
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
    if (has_heights(type()) || is_zero(line_.peek(100, 106)))
      measurement.instrument_height = optional_number(100, 106, "instrument height");
    if (has_heights(type()) || is_zero(line_.peek(107, 113)))
      measurement.target_height = optional_number(107, 113, "target height");
    return measurement;
  }

  /// Takes the first two columns.
  bool is_ignored() {
    line_.pass_over(1, 1);
    if (!line_(2, 2).empty() && line_(2, 2) != "*")
      throw InputError(fmt::format("column 2 holds {}, where only * may stand", quote(line_(2, 2))));
    return line_(2, 2) == "*";
  }

  void read_measurement() {
    record_line_ = builder_.place().line;
    const bool is_cluster = type() == 'g' || type() == 'x' || type() == 'y';
    date_measurement(reading_, is_cluster, is_cluster ? line_(103, 122) : "", line_(123, 142), line_(163));
    if (is_cluster) return read_cluster();
    if (type() == 'd') return read_series();
    add_measurement(reading_, parse_single());
    sweep();
  }

  void read_series() {
    const std::string station(line_(3, 22));
    const bool ignored = is_ignored();
    const Count further = reading_.numbers.integer(line_(43, 62), "number of further directions", 0, 100000);
    const Index series = builder_.begin_series(builder_.station(station));
    for (Count pointing = 0; pointing <= further; ++pointing) {
      if (pointing > 0) continue_record();
      if (pointing > 0 && (type() != 'd' || !line_.peek(3, 22).empty())) {
        throw BrokenRecord(fmt::format("the set of line {} has fewer than the {} further directions it announces",
                                       record_line_, further));
      }
      Measurement direction = parse_single();
      direction.stations = {station, pointing == 0 ? direction.stations[1] : line_(43, 62)};
      direction.ignored = direction.ignored || ignored;
      direction.series = series;
      add_measurement(reading_, direction);
    }
    sweep();
  }

  /// Three lines; a member's own block has its components and only the lower triangle.
  Cluster::Block read_block(Cluster& cluster, Index member, Index other) {
    Cluster::Block block{member, other};
    for (int row = 0; row < 3; ++row) {
      continue_record();
      if (type() == letter_) line_.pass_over(1, 1);
      if (cluster.ignored) line_.pass_over(2, 2);
      if (!line_.peek(3, 62).empty())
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
    Cluster cluster{is_ignored(),
                    std::string(letter == 'y' ? line_(23, 42) : ""),
                    optional_number(63, 72, "V scalar"),
                    {optional_number(73, 82, "P scalar"), optional_number(83, 92, "L scalar"),
                     optional_number(93, 102, "H scalar")}};
    const auto count = static_cast<Index>(
        letter == 'g' ? 1 : reading_.numbers.integer(line_(43, 62), "number of members", 1, Cluster::kMostMembers));
    const std::string settings(line_.peek(63, 142));
    if (letter == 'g' && line_.peek(43, 62) == "1") line_.pass_over(43, 62);
    for (Index member = 0; member < count; ++member) {
      if (member > 0) continue_record();
      if (type() != letter)
        throw BrokenRecord(
            fmt::format("the cluster of line {} has fewer than the {} members it announces", record_line_, count));
      line_.pass_over(1, cluster.ignored ? 2 : 1);
      if (line_.peek(63, 142) == settings) line_.pass_over(63, 142);
      if (letter == 'y' && line_.peek(23, 42) == cluster.coordinates) line_.pass_over(23, 42);
      const Index from = builder_.station(line_(3, 22));
      cluster.members.push_back({from, letter == 'y' ? kNone : builder_.station(line_(23, 42)), read_key()});
      for (Index other = member; other < count; ++other) cluster.blocks.push_back(read_block(cluster, member, other));
    }
    sweep();
    builder_.set_line(record_line_);
    add_cluster(reading_, std::move(cluster));
  }

  TextReader& text_;
  Reading& reading_;
  NetworkBuilder& builder_;
  Columns line_;
  bool stations_ = false;
  bool skipping_ = false;
  char letter_ = ' ';  // of the latest record
  std::uint32_t record_line_ = 0;
};

bool recognise_dna(std::string_view head) { return is_word(trim(head).substr(0, 6), "!#=dna"); }
void read_dna(TextReader& text, Reading& reading) { DnaReader(text, reading).read(); }

void preview_dna(TextReader& text, Reading& reading) {
  Columns header;
  while (const auto line = text.read_line()) {
    header.assign(*line, text.is_recoded(), {});
    if (!header.peek(1).empty()) return preview_header(reading, header(30, 43), is_word(header(13, 15), "stn"));
  }
}

}  // namespace
}  // namespace dynadjust

constinit const Format kDnaFormat{"DNA", dynadjust::recognise_dna, dynadjust::read_dna, dynadjust::preview_dna};

}  // namespace struve
