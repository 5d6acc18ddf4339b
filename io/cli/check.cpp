#include <fmt/core.h>

#include "io/cli/publish.hpp"
#include "io/cli/terminal.hpp"
#include "io/options/settings.hpp"
#include "io/results/tables.hpp"
#include "solver/adjust/approximate/approximate.hpp"
#include "solver/adjust/start.hpp"
#include "solver/quality/inspection.hpp"
#include "solver/quality/plausibility.hpp"

namespace struve::cli {
namespace {

ResultTable misclosure_table(const Job& job, const Start& start) {
  return {"misclosures", "id,type,from,to,status,observed,misclosure,sigma,standardized,offset,flag,place",
          job.observation_count(), [&](Index index, Cells& cells) {
            const Observation& own = job.network.observations[index];
            const Row row = job.row(start.estimate, own);
            const double misclosure = start.selection.uses(index) ? row.misclosure : NAN;
            const double offset = row.end_count == 0 ? NAN : linear_offset(row, own, misclosure);
            write_identity(cells, job.network, index);
            cells.word(name_of(start.selection.status[index]))
                .value(own.value / value_unit(own))
                .length_error(misclosure / residual_unit(own));
            cells.error(own.sigma / residual_unit(own)).fixed(misclosure / own.sigma, 2).fixed(offset, 6);
            cells.word(std::abs(offset) > job.tolerance_for(own) ? "beyond-tolerance" : "")
                .text(job.network.describe(job.network.place_of(index)));
          }};
}

ResultTable orientation_table(const Job& job, const Start& start) {
  return {"orientations", "series,station,orientation,unit", size_of(job.network.series_station),
          [&](Index series, Cells& cells) {
            const AngleUnit unit = job.network.angle_unit;
            cells.integer(series + 1).text(job.network.station_names[job.network.series_station[series]]);
            cells.value((wrap_angle(start.estimate.orientations[series] - kPi) + kPi) / whole_unit(unit))
                .word(unit == AngleUnit::gon ? "gon" : "deg");
          }};
}

ResultTable loop_table(const Network& network, const Loops& loops, std::span<const Index> order) {
  return {"loops", "type,closed_by,sections,misclosure,sigma,standardized,x,y,z,stations", size_of(order),
          [&, order](Index row, Cells& cells) {
            const Loop& loop = loops.loops[order[row]];
            const std::span<const Index> stations = loops.stations[order[row]];
            const bool levelled = loop.kind == Kind::height_difference;
            cells.word(levelled ? "levelling" : "baselines").integer(loop.closing + 1).integer(size_of(stations));
            cells.metres(levelled ? loop.misclosure[0] : norm(loop.misclosure))
                .length_error(norm(loop.sigma))
                .fixed(loop.standardized(), 2);
            for (const double component : loop.misclosure) cells.metres(levelled ? NAN : component);
            cells.text(list_names(network.station_names, stations, 12));
          }};
}

template <class Size>
std::vector<Index> largest_first(Index count, const Size& size) {
  std::vector<std::pair<double, Index>> keyed(count);
  parallel_for(count, [&](Index index) { keyed[index] = {-size(index), index}; });
  std::ranges::sort(keyed);
  std::vector<Index> order(count);
  std::ranges::transform(keyed, order.begin(), [](const auto& entry) { return entry.second; });
  return order;
}

Exit run_check(const Arguments& arguments) {
  const Inputs inputs(read_inputs(arguments), adjust_options(arguments, "."));
  const Job job = inputs.job();
  const Network& network = job.network;
  Start start = prepare_start(job);
  orient_series(job, start.selection, start.estimate, true);
  check_sense_at_start(job);
  job.warn_of("would be left out, for want of observations or a place",
              job.stations_where([&](Index station) { return start.selection.fate[station].is_left_out(); }));
  constexpr Count kBytesOfObservation = 100;  // itself, since the loops take it in no order; its loop; its rank
  job.make_room(kBytesOfObservation * job.observation_count() + network.station_names.bytes(),
                "list the loops and misclosures");
  network.observations.move_to_memory();
  network.station_names.restore();
  const std::vector<ConnectedPart> parts = find_connected_parts(job, start);
  const ResultTable part_table{"components", "component,first_station,stations,fixed,observations", size_of(parts),
                               [&](Index row, Cells& cells) {
                                 cells.integer(row + 1)
                                     .text(network.station_names[parts[row].first_station])
                                     .integer(parts[row].stations)
                                     .integer(parts[row].fixed)
                                     .integer(parts[row].observations);
                               }};
  const Loops loops = find_loops(job, start);
  const std::vector<Index> loop_order =
      largest_first(size_of(loops.loops), [&](Index loop) { return loops.loops[loop].standardized(); });
  const std::vector<Index> worst = largest_first(job.observation_count(), [&](Index index) {
    return start.selection.uses(index) ? std::abs(job.row(start.estimate, network.observations[index]).misclosure) /
                                             network.observations[index].sigma
                                       : 0;
  });
  warn(job.recorder.warnings);
  say(fmt::format("{}, {}, {}, {}\n", counted(job.station_count(), "station"),
                  counted(job.observation_count(), "observation"), counted(size_of(parts), "component"),
                  counted(size_of(loops.loops), "loop")));
  const ResultTable misclosures = misclosure_table(job, start);
  say(as_text(
      misclosures.excerpt("Largest misclosures", std::span(worst).first(std::min<std::size_t>(worst.size(), 10)))));
  show_tables(arguments, {{"Components", part_table},
                          {"Loops, the worst first", loop_table(network, loops, loop_order)},
                          {"Orientations", orientation_table(job, start)},
                          {"Misclosures: observed less computed", misclosures}});
  return Exit::success;
}

}  // namespace

Command check_command() {
  return {"check",
          "INPUT...",
          "List misclosures, orientations, components and loops without adjusting.",
          "struve check network.snet --tolerance 0.5 --out checked",
          Options{{"out", "DIR", "write the whole lists here as CSV"},
                  {"tolerance", "METRES", "flag misclosures beyond this; none flags nothing"}} +
              memory_options() + reading_options(),
          run_check};
}

}  // namespace struve::cli
