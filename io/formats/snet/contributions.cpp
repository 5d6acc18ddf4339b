#include "io/formats/snet/contributions.hpp"

#include <fmt/core.h>

namespace struve::snet {
namespace {

/// Contributions are corrections to given coordinates. Where they stand alone, missing ones may as well be zero.
struct ContributedStations {
  std::vector<std::pair<Unknown, Place>> uses;

  void finish(Reading& reading) {
    Network& network = reading.builder.network();
    bool assumed = false;
    for (const auto& [unknown, place] : uses) {
      Station& station = network.stations[unknown.station];
      if (has_axis(station.known, unknown.axis)) continue;
      station.known |= axis_bit(unknown.axis);
      assumed = true;
      reading.builder.set_place(place);
      if (!network.observations.empty() || network.ellipsoid) {
        reading.builder.fault(network.describe(unknown) +
                              " needs the approximate coordinate to which the contribution refers");
      }
    }
    if (assumed)
      reading.builder.warn("stations of the contributions have no coordinates, so their results are corrections");
  }
};

}  // namespace

ContributionReader::ContributionReader(Line& line, Reading& reading) : reading_(reading) {
  while (!line.at_end()) {
    const Line::Option option = line.option();
    if (option.is("variance")) {
      variance_ = reading.numbers.number(option.value(), "variance");
      if (!(variance_ > 0)) throw InputError("the variance must be above zero");
    } else if (option.is("unit") && (is_word(option.value(), "m") || is_word(option.value(), "dm"))) {
      length_unit_ = is_word(option.value(), "m") ? 1 : 0.1;
    } else {
      option.refuse("variance unit=m unit=dm");
    }
  }
}

Unknown ContributionReader::trut_unknown(Count number) {
  if (number == 0 || number <= -kTrutOrientation || number >= kTrutScale + 100000) {
    throw InputError(fmt::format("{} is not an unknown in TRUT's numbering", number));
  }
  if (number < kTrutOrientation)
    return {reading_.implied_station(std::to_string(std::abs(number))), number > 0 ? kNorth : kEast};
  // The parameter is the one declared as n, if that is of the right kind, and else goes by its whole number.
  const ParameterKind kind = number < kTrutScale ? ParameterKind::orientation : ParameterKind::scale;
  Network& network = reading_.builder.network();
  Index parameter = network.parameter_names.find(std::to_string(number % 100000));
  if (parameter == kNone || network.parameters[parameter].kind != kind) {
    parameter = reading_.builder.parameter(std::to_string(number), kind);
    reading_.builder.defer([&network, parameter] { network.parameters[parameter].declared = true; });
  }
  return {.parameter = parameter};
}

Index ContributionReader::read_unknown(Line& line) {
  const Word& word = line.take("unknown");
  Unknown unknown;
  if (word.equals < 0) {
    const Count number = reading_.numbers.integer(word.text, "number of an unknown", -kTrutRedundancy, kTrutRedundancy);
    if (number == kTrutRightSide || number == kTrutRedundancy)
      return number == kTrutRightSide ? kRightSide : kRedundancy;
    unknown = trut_unknown(number);
  } else {
    const Line::Option option = Line::as_option(word);
    const auto axis = static_cast<int>(std::ranges::find(kAxisNames, lower_case(option.key)) - kAxisNames.begin());
    if (axis == 3 && !option.is("parameter")) option.refuse("north east up parameter");
    unknown = axis < 3 ? Unknown{reading_.implied_station(option.value()), axis}
                       : Unknown{.parameter = reading_.builder.parameter(option.value(), ParameterKind::unknown)};
  }
  const auto [entry, is_new] = numbers_.try_emplace(unknown, size_of(contribution_.unknowns));
  if (is_new) {
    contribution_.unknowns.push_back(unknown);
    contribution_.right_side.push_back(0);
    if (unknown.station != kNone)
      reading_.state<ContributedStations>().uses.emplace_back(unknown, reading_.builder.place());
    const bool is_trut_orientation =
        word.equals < 0 && unknown.station == kNone &&
        reading_.builder.network().parameters[unknown.parameter].kind == ParameterKind::orientation;
    units_.push_back(unknown.station != kNone ? length_unit_ : 1);
    if (is_trut_orientation) units_.back() = kCentesimalSecond;
  }
  return entry->second;
}

void ContributionReader::read_entry(Line& line) {
  const Index first = read_unknown(line);
  const Index second = first == kRedundancy && line.size() == 2 ? first : read_unknown(line);
  const auto [column, row] = std::minmax(first, second);
  if (column == kRedundancy) {
    if (row >= 0) throw InputError("999999 marks the redundancy, and does not go with an unknown");
    contribution_.redundancy +=
        reading_.numbers.integer(line.take("redundancy").text, "redundancy", INT32_MIN, INT32_MAX);
  } else if (row == kRightSide) {
    contribution_.weighted_squares += line.number("value") / variance_;
  } else if (column == kRightSide) {
    contribution_.right_side[row] += line.number("value") / (variance_ * units_[row]);
  } else {
    contribution_.entries.push_back({row, column, line.number("value") / (variance_ * units_[row] * units_[column])});
  }
  line.expect_end();
}

void ContributionReader::finish() { reading_.builder.network().contributions.push_back(std::move(contribution_)); }

}  // namespace struve::snet
