#include "io/results/sinex_writer.hpp"

#include <fmt/compile.h>
#include <fmt/format.h>

#include <chrono>
#include <set>

#include "io/formats/sinex/solution.hpp"
#include "io/geodesy/epoch.hpp"
#include "version.hpp"

namespace struve {
namespace {

/// A matrix with no inverse is of no use to the next adjustment. So a fixed station gets this variance, (1 µm)²; and
/// where a datum or a fixed axis makes the matrix singular, each variance grows by this share.
constexpr double kHeldVariance = 1e-12;
constexpr double kLoosening = 1e-6;

constexpr std::size_t kLineLength = 80;

std::string format_time(double epoch) {
  const DayOfYear time = std::isnan(epoch) ? DayOfYear{} : day_of_year(epoch);
  if (time.year <= 1950 || time.year > 2050) return "00:000:00000";
  return fmt::format("{:02}:{:03}:{:05}", time.year % 100, time.day, time.second);
}

double now() {
  const auto time = std::chrono::system_clock::now();
  const std::chrono::year year = std::chrono::year_month_day(std::chrono::floor<std::chrono::days>(time)).year();
  const auto seconds = std::chrono::duration_cast<std::chrono::seconds>(time - std::chrono::sys_days(year / 1 / 1));
  return epoch_of({static_cast<int>(year), 1, static_cast<int>(seconds.count())});
}

bool is_plain(char letter) { return letter > ' ' && letter <= '~'; }

std::string in_ascii(std::string_view text, std::size_t most) {
  std::string result(text.substr(0, most));
  std::ranges::replace_if(
      result, [](char letter) { return letter != ' ' && !is_plain(letter); }, '?');
  return result;
}

/// An id of up to four plain letters is its own code. Any other gets its first four, or else a number in base 36.
std::vector<std::string> codes_of(const Network& network, std::span<const Index> stations) {
  std::vector<std::string> codes(stations.size());
  std::set<std::string> taken;
  for (const bool whole : {true, false}) {
    for (std::size_t index = 0; index < codes.size(); ++index) {
      const std::string_view id = network.station_names[stations[index]];
      const std::string start(id.substr(0, 4));
      if ((id == start) == whole && std::ranges::all_of(start, is_plain) && taken.insert(start).second)
        codes[index] = start;
    }
  }
  int number = 0;
  for (std::string& code : codes) {
    while (code.empty()) {
      std::string made = "S";
      for (const int place : {36 * 36, 36, 1}) made += "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ"[number / place % 36];
      ++number;
      if (taken.insert(made).second) code = made;
    }
  }
  return codes;
}

std::string sexagesimal(double radians) {
  const Count tenths = std::llround(10 * std::abs(radians) / kArcSecond);
  return fmt::format("{:>3} {:2} {:4.1f}", fmt::format("{}{}", radians < 0 ? "-" : "", tenths / 36000 % 360),
                     tenths / 600 % 60, static_cast<double>(tenths % 600) / 10);
}

class Writer {
 public:
  Writer(const Adjustment& adjustment, std::span<const Index> stations)
      : adjustment_(adjustment),
        network_(adjustment.network()),
        stations_(stations),
        codes_(codes_of(network_, stations)),
        epoch_(format_time(network_.reference.epoch)),
        covariance_(geocentric_covariance()) {
    loosened_ = adjustment.summary.defect > 0 || std::ranges::any_of(stations, [&](Index station) {
                  return network_.stations[station].fixed % kAllAxes != 0;
                });
    for (Index row = 0; row < covariance_.size(); ++row)
      covariance_(row, row) = std::max(covariance_(row, row) * (loosened_ ? 1 + kLoosening : 1), kHeldVariance);
  }

  void write(OutputFile& file) const {
    file.write(fmt::format("%=SNX 2.02 --- {} --- {} {} C {:05} 1 S\n", format_time(now()), epoch_, epoch_,
                           covariance_.size()));
    file.write(block("FILE/REFERENCE", reference()) + block("FILE/COMMENT", comments()) + block("SITE/ID", sites()) +
               block("SOLUTION/EPOCHS", epochs()) + block("SOLUTION/STATISTICS", statistics()) +
               block("SOLUTION/ESTIMATE", estimates()));
    file.write("+SOLUTION/MATRIX_ESTIMATE L COVA\n");
    TextBuffer text;
    for (Index row = 0; row < covariance_.size(); ++row) {
      text.clear();
      write_row(text, row);
      file.write(text.view());
    }
    file.write("-SOLUTION/MATRIX_ESTIMATE L COVA\n%ENDSNX\n");
  }

 private:
  [[nodiscard]] SquareMatrix geocentric_covariance() const {
    std::vector<std::vector<Adjustment::Coefficient>> functions;
    for (const Index station : stations_) {
      for (const Vector3& component : {Vector3{1, 0, 0}, Vector3{0, 1, 0}, Vector3{0, 0, 1}}) {
        const Vector3 local = adjustment_.estimate().frame(station).to_local(component);
        functions.push_back(
            {{{station, kNorth}, local[kNorth]}, {{station, kEast}, local[kEast]}, {{station, kUp}, local[kUp]}});
      }
    }
    return adjustment_.covariance(functions);
  }

  static std::string block(std::string_view title, const std::string& lines) {
    return lines.empty() ? "" : fmt::format("+{0}\n{1}-{0}\n", title, lines);
  }

  template <class Line>
  [[nodiscard]] std::string each_site(const Line& line) const {
    std::string text;
    for (Index site = 0; site < size_of(stations_); ++site) text += line(site, stations_[site], codes_[site]);
    return text;
  }

  [[nodiscard]] std::string reference() const {
    const auto line = [](std::string_view key, std::string_view text) {
      return text.empty() ? "" : fmt::format(" {:<18} {}\n", key, in_ascii(text, 60));
    };
    return line("DESCRIPTION", network_.title) +
           line("OUTPUT", adjustment_.summary.converged ? "Adjusted positions" : "NOT CONVERGED: do not use") +
           line("SOFTWARE", fmt::format("struve {}", kVersion)) + line("REFERENCE FRAME", network_.reference.frame);
  }

  [[nodiscard]] std::string comments() const {
    const std::string note =
        loosened_ ? " The matrix was singular, so each variance is larger by one part in a million.\n" : "";
    return note + each_site([&](Index /*site*/, Index station, const std::string& code) {
             constexpr std::size_t kRoom = kLineLength - sinex::kIdComment.size() - 7;
             std::string lines;
             for (std::string_view id = network_.station_names[station];
                  !id.empty() && (id != code || !lines.empty());) {
               std::size_t length = std::min(id.size(), kRoom);
               while (length > 1 && length < id.size() && (id[length] & 0xC0) == 0x80) --length;  // not inside a letter
               lines += fmt::format("{}{:<4} \"{}\"\n", sinex::kIdComment, code, id.substr(0, length));
               id.remove_prefix(length);
             }
             return lines;
           });
  }

  [[nodiscard]] std::string sites() const {
    return each_site([&](Index /*site*/, Index station, const std::string& code) {
      const auto [latitude, longitude, height] = adjustment_.position(station);
      return fmt::format(" {:<4}  A --------- C {:<22} {} {} {:7.1f}\n", code,
                         in_ascii(network_.station_names[station], 22),
                         sexagesimal(longitude < 0 ? longitude + 2 * kPi : longitude), sexagesimal(latitude),
                         std::clamp(height, -9999.9, 99999.9));
    });
  }

  [[nodiscard]] std::string epochs() const {
    return each_site([&](Index /*site*/, Index /*station*/, const std::string& code) {
      return fmt::format(" {0:<4}  A    1 C {1} {1} {1}\n", code, epoch_);
    });
  }

  [[nodiscard]] std::string statistics() const {
    const Summary& summary = adjustment_.summary;
    return fmt::format(" {:<30} {:22}\n {:<30} {:22}\n {:<30} {:22}\n {:<30} {:22.15E}\n {:<30} {:22.15E}\n",
                       "NUMBER OF OBSERVATIONS", summary.observations, "NUMBER OF UNKNOWNS", summary.unknowns,
                       "NUMBER OF DEGREES OF FREEDOM", summary.redundancy, "SQUARE SUM OF RESIDUALS (VTPV)",
                       summary.vpv, "VARIANCE FACTOR", square(summary.scale));
  }

  [[nodiscard]] std::string estimates() const {
    return each_site([&](Index site, Index station, const std::string& code) {
      const Vector3 position = network_.ellipsoid->geocentric(adjustment_.position(station));
      std::string lines;
      for (Index axis = 0, row = 3 * site; axis < 3; ++axis, ++row) {
        lines += fmt::format(" {:5} STA{}   {:<4}  A    1 {} m    {} {:21.14E} {:11.5E}\n", row + 1, "XYZ"[axis], code,
                             epoch_, network_.stations[station].fixed != 0 ? 0 : 1, position[axis],
                             std::sqrt(covariance_(row, row)));
      }
      return lines;
    });
  }

  void write_row(TextBuffer& text, Index row) const {
    std::array<char, 32> field{};
    for (Index column = 0; column <= row; ++column) {
      if (column % 3 == 0)
        text << std::string_view(field.data(),
                                 fmt::format_to(field.data(), FMT_COMPILE(" {:5} {:5}"), row + 1, column + 1));
      const double value =
          std::abs(covariance_(row, column)) < 1e-99 ? 0 : covariance_(row, column);  // two digits of exponent
      text << std::string_view(field.data(), fmt::format_to(field.data(), FMT_COMPILE(" {:21.14E}"), value));
      if (column % 3 == 2 || column == row) text << '\n';
    }
  }

  const Adjustment& adjustment_;
  const Network& network_;
  std::span<const Index> stations_;
  std::vector<std::string> codes_;
  std::string epoch_;
  SquareMatrix covariance_;
  bool loosened_ = false;
};

}  // namespace

Count check_sinex(const Network& network, Count stations) {
  constexpr Count kMostStations = NetworkBuilder::kLargestGroup / 3;
  if (!network.ellipsoid) throw InputError("SINEX needs a network on an ellipsoid, and this one is on the plane");
  if (stations > kMostStations)
    throw InputError(
        fmt::format("the matrix of a SINEX file is dense, so it takes {} stations at most, not {}; choose some",
                    kMostStations, stations));
  // The moduli pass through the largest fronts together, and their products are held twice.
  const auto front_rows = static_cast<Count>(30 * std::sqrt(network.stations.size()));
  return static_cast<Count>(sizeof(double)) * 3 * stations * (6 * stations + front_rows);
}

void write_sinex(Adjustment& adjustment, std::span<const Index> stations, OutputFile& file) {
  const Network& network = adjustment.network();
  std::vector<Index> whole;
  std::vector<Index> others;
  std::set<Index> seen;
  for (const Index station : stations) {
    if (!seen.insert(station).second) continue;
    ((adjustment.errors(station).estimated | network.stations[station].fixed) == kAllAxes ? whole : others)
        .push_back(station);
  }
  if (!others.empty()) {
    adjustment.recorder().warnings.push_back(fmt::format("{} leaves out what was not determined in all three axes: {}",
                                                         kSinexName, list_names(network.station_names, others)));
  }
  Writer(adjustment, whole).write(file);
}

}  // namespace struve
