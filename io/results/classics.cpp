#include "io/results/classics.hpp"

#include <fmt/core.h>

#include "datasets/generator.hpp"
#include "embedded_classics.hpp"
#include "io/formats/read_network.hpp"
#include "io/text/words.hpp"
#include "solver/classic/area_conditions.hpp"
#include "solver/classic/level.hpp"
#include "solver/classic/split.hpp"
#include "solver/classic/zero_matrix.hpp"
#include "struve/errors.hpp"

namespace struve {
namespace {

Network read_text(std::string_view text) { return read_network(std::array{Input::text("classic", std::string(text))}); }

std::vector<Buffer> reduce_three_blocks() {
  std::vector<Buffer> buffers;
  for (const std::string_view text : {embedded::buffer_1_snet, embedded::buffer_2_snet, embedded::buffer_3_snet})
    buffers.push_back(reduce_block(read_text(text), {}));
  return buffers;
}

ClassicResult three_buffers() {
  const std::vector<std::string_view> order = split("+127 -127 +313 -313 +366 -366 +478 -478 900000");
  const std::vector<std::string_view> printed = split(
      "5.375 1.155 -0.649 -0.147 -2.360 1.005 -3.014 -2.930 0.065  4.797 3.952 0.187 -0.257 -2.438 1.015 -0.664 -0.461 "
      "6.941 2.011 -1.322 -3.068 -1.516 2.941 2.294  5.671 -1.732 2.159 -0.937 3.382 -0.519 "
      "3.168 3.925 -0.621 -0.317 0.314  4.330 1.187 0.973 2.403  5.102 0.950 2.279  3.955 2.953  99.686");
  const Buffer sum = Level(reduce_three_blocks(), {}).hand_up();
  const Contribution normals = sum.normals();
  const auto place = [&](Index unknown) {
    const Unknown& own = normals.unknowns[unknown];
    return static_cast<Index>(
        std::ranges::find(order, fmt::format("{}{}", "+-"[own.axis], sum.network.station_names[own.station])) -
        order.begin());
  };
  SquareMatrix matrix(size_of(order));
  for (const auto& [row, column, value] : normals.entries)
    matrix(place(row), place(column)) = matrix(place(column), place(row)) = value;
  for (Index row = 0; row < 8; ++row) matrix(place(row), 8) = normals.right_side[row];
  matrix(8, 8) = normals.weighted_squares;
  ClassicResult result{"Ussisoo 1977: the sum of three buffers"};
  for (Index row = 0; row < matrix.size(); ++row) {
    for (Index column = row; column < matrix.size(); ++column) {
      result.figures.push_back({fmt::format("{}/{}", order[row], order[column]),
                                std::string(printed[result.figures.size()]), matrix(row, column),
                                row == 1 && column == 1 ? "misprint: 2.675 + 2.737 is 5.412" : ""});
    }
  }
  result.figures.push_back({"redundancy", "135", static_cast<double>(normals.redundancy)});
  try {
    result.figures.push_back({"solution", "", Joined(reduce_three_blocks(), {}).adjustment.summary.vpv, "accepted"});
  } catch (const UnsolvableError& error) {
    result.figures.push_back({"solution", "", NAN, fmt::format("refused: {}", error.what())});
  }
  return result;
}

/// The orientations are eliminated, and the Schur complement on the coordinates is inverted.
ClassicResult four_points() {
  Network network = read_text(embedded::four_points_snet);
  const Adjustment whole = adjust(network);
  for (Index index = 0; index < size_of(network.parameters); ++index)
    network.parameters[index].outer = network.parameter_names[index][0] == 'z' ? 0 : 1;
  const Joined joined({reduce_block(std::move(network), {})}, {});
  const auto millimetres = [](const Adjustment& adjustment, std::string_view name) {
    return 100 * adjustment.summary.scale * adjustment.parameter_error(adjustment.network().parameter_names.find(name));
  };
  ClassicResult result{
      "Banhegyi and Dede 1981: four points, by the partitioned inverse",
      {{"vPv", "67.00", joined.adjustment.summary.vpv, "printed from rounded steps; two misprinted signs corrected"},
       {"m0", "2.73", joined.adjustment.summary.sigma0}}};
  for (const auto& [name, printed] :
       {std::pair("y2", "5.3"), {"y3", "6.2"}, {"x3", "4.8"}, {"y4", "5.9"}, {"x4", "4.0"}}) {
    result.figures.push_back({fmt::format("error of {}, mm", name), printed, millimetres(joined.adjustment, name),
                              fmt::format("by the whole inverse {:.4f}", millimetres(whole, name))});
  }
  return result;
}

ClassicResult trilateration() {
  const Network network = read_text(embedded::trilateration_snet);
  const ConditionAdjustment by_conditions = adjust_by_conditions(network, std::nullopt);
  const Adjustment by_coordinates = adjust(network, {.free = true});
  const std::map<std::string, std::string> misclosures{{"1, 2, 3, 4", "176.060"},
                                                       {"1, 3, 4, 8", "12689.113"},
                                                       {"3, 4, 5, 6", "53.790"},
                                                       {"3, 4, 6, 8", "4059.914"},
                                                       {"4, 6, 7, 8", "125.696"}};
  ClassicResult result{"Lee: trilateration by area conditions, in feet"};
  for (const ConditionAdjustment::Condition& condition : by_conditions.conditions) {
    const std::string name = list_names(network.station_names, condition.figure.stations);
    result.figures.push_back({"misclosure of " + name, misclosures.at(name), std::abs(condition.misclosure)});
  }
  const auto printed = split(
      "0.197 0.021 -0.122 0.234 0.154 -0.279 -0.337 -0.039 0.185 0.129 0.050 -0.169 -0.118 -0.253 -0.030 0.059 0.029 "
      "0.099");
  for (Index index = 0; index < size_of(printed); ++index) {
    const std::string name = describe(network, network.observations[index]);
    result.figures.push_back(
        {"correction of " + name, std::string(printed[index]), by_conditions.corrections[index],
         fmt::format("by coordinates {:.4f}{}", by_coordinates.quality(index).residual,
                     name == "distance 6 7" ? "; misprint: some copies have 5208.990 for 5288.990" : "")});
  }
  result.figures.push_back(
      {"sum of squares", "0.501", by_conditions.vpv, fmt::format("by coordinates {:.4f}", by_coordinates.summary.vpv)});
  result.figures.push_back({"redundancy", "5", static_cast<double>(by_conditions.redundancy())});
  return result;
}

ClassicResult zero_matrix() {
  Network traverse = generate_network({.kind = NetworkKind::traverse, .stations = 373}).network;
  const double observations = size_of(traverse.observations);
  return {"Ussisoo 1977: the zero-matrix test, on a simulated traverse of 373 stations",
          {{"observations", "2303", observations},
           {"digits that survive", "5 or 6", test_zero_matrix(std::move(traverse), kNone).digits()}}};
}

ClassicResult eight_blocks() {
  const Network network = generate_network({.stations = 750}).network;
  const Adjustment whole = adjust(network);
  const Stopwatch stopwatch;
  const Inputs inputs(network, {});
  const Split split(inputs.job(), 8);
  std::vector<Buffer> buffers(split.block_count());
  for (Index block = 0; block < split.block_count(); ++block) buffers[block] = reduce_block(split.block(block), {});
  Joined joined(std::move(buffers), {});
  const std::vector<JunctionValues> junctions = joined.hand_down();
  double shift = 0;
  double error = 0;
  for (Index block = 0; block < split.block_count(); ++block) {
    const Adjustment part = back_solve(split.block(block), junctions[block], {});
    for (Index own = 0; own < size_of(part.network().stations); ++own) {
      const Index station = network.station_names.find(part.network().station_names[own]);
      shift = std::max(shift, norm(part.position(own) - whole.position(station)));
      for (const int axis : {kNorth, kEast})
        error = std::fmax(error, std::abs(part.sigma(own, axis) - whole.sigma(station, axis)));
    }
  }
  const Summary& blocks = joined.adjustment.summary;
  return {
      "Ussisoo 1977: 750 simulated stations in 8 blocks, against the whole",
      {{"largest difference of a station, mm", "", 1000 * shift},
       {"largest difference of an error, mm", "", 1000 * error, "TRUT had right errors for the last junctions only"},
       {"vpv", "", blocks.vpv, fmt::format("whole {:.4f}", whole.summary.vpv)},
       {"redundancy", "", static_cast<double>(blocks.redundancy), fmt::format("whole {}", whole.summary.redundancy)},
       {"seconds", "900", stopwatch.seconds(), "published for a CDC 6600"}}};
}

}  // namespace

std::vector<ClassicResult> recompute_classics() {
  return {three_buffers(), four_points(), trilateration(), zero_matrix(), eight_blocks()};
}

}  // namespace struve
