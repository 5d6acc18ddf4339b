#include "io/results/input_columns.hpp"
#include "io/results/tables.hpp"

namespace struve {
namespace {

std::string_view adjusted(const Adjustment& adjustment) {
  return adjustment.summary.converged ? "adjusted" : kNotConverged;
}

double unit_error(const Adjustment& adjustment, double squares, double redundancy) {
  return redundancy > 1e-3 && !adjustment.options().design ? std::sqrt(std::max(squares, 0.0) / redundancy) : NAN;
}

}  // namespace

ResultTable parameter_table(const Adjustment& adjustment) {
  const Network& network = adjustment.network();
  ResultTable table{"parameters", "id,value,sigma,kind,status", size_of(network.parameters),
                    [&](Index index, Cells& cells) {
                      const Parameter& own = network.parameters[index];
                      const double error = adjustment.parameter_error(index);
                      const bool known = own.fixed || !std::isnan(error);
                      std::string_view status = own.fixed ? "fixed" : adjusted(adjustment);
                      if (!known) status = adjustment.is_undetermined(index) ? "undetermined" : "unobserved";
                      cells.text(network.parameter_names[index])
                          .value(known ? adjustment.estimate().parameters[index] / network.unit_of(own) : NAN);
                      cells.length_error(adjustment.summary.scale * error / network.unit_of(own))
                          .word(name_of(own.kind))
                          .word(status);
                    }};
  return with_parameter_input(std::move(table), network);
}

ResultTable pair_table(const Adjustment& adjustment) {
  return {"pairs", "from,to,distance,sigma_along,sigma_across,relative,sigma_up,status", size_of(adjustment.pairs),
          [&](Index row, Cells& cells) {
            const Network& network = adjustment.network();
            const auto [distance, along, across, up] = adjustment.pairs[row];
            const double scale = adjustment.summary.scale;
            cells.text(network.station_names[network.pairs[row].first])
                .text(network.station_names[network.pairs[row].second]);
            cells.metres(distance).length_error(scale * along).length_error(scale * across);
            cells.error(scale * std::hypot(along, across) / distance).length_error(scale * up);
            cells.word(std::isnan(distance) && std::isnan(up) ? "undetermined" : adjusted(adjustment));
          }};
}

ResultTable class_table(const Adjustment& adjustment) {
  return {"types", "type,observations,vpv,redundancy,sigma0", size_of(adjustment.classes),
          [&](Index row, Cells& cells) {
            const ObservationClass& own = adjustment.classes[row];
            cells.text(own.name)
                .integer(own.count)
                .error(own.vpv)
                .error(own.redundancy)
                .error(unit_error(adjustment, own.vpv, own.redundancy));
          }};
}

ResultTable block_table(const Adjustment& adjustment) {
  return {
      "blocks",
      "block,level,parent,stations,observations,inner_unknowns,outer_unknowns,reduced_lpl,redundancy,sigma0,status",
      adjustment.blocks ? size_of(adjustment.blocks->blocks) : 0, [&](Index row, Cells& cells) {
        const BlockView::Block& own = adjustment.blocks->blocks[row];
        cells.integer(row + 1).integer(own.level);
        own.parent == kNone ? cells.blank() : cells.integer(own.parent + 1);
        cells.integer(own.stations).integer(own.observations).integer(own.inner_unknowns).integer(own.outer_unknowns);
        cells.value(own.reduced_squares).integer(own.redundancy);
        cells.error(unit_error(adjustment, own.reduced_squares, static_cast<double>(own.redundancy)))
            .word(adjusted(adjustment));
      }};
}

ResultTable variance_table(const Adjustment& adjustment) {
  return {"variance_components", "group,observations,redundancy,sigma_factor,sigma_factor_error,variance_factor,status",
          size_of(adjustment.variance_components), [&](Index row, Cells& cells) {
            const auto& [observations, factor, error] = adjustment.variance_components[row];
            cells.text(observations.name).integer(observations.count).error(observations.redundancy);
            if (std::isnan(error)) {
              cells.blank(3).word("undetermined");
            } else {
              cells.value(factor).error(error).value(square(factor)).word(adjusted(adjustment));
            }
          }};
}

ResultTable warned_table(const Adjustment& adjustment) {
  constexpr std::size_t kNamedInWarning = 10;
  auto rows = std::make_shared<std::vector<std::pair<const std::string*, Index>>>();
  for (const auto& [warning, stations] : adjustment.recorder().lists) {
    for (std::size_t next = 0; stations.size() > kNamedInWarning && next < stations.size(); ++next)
      rows->emplace_back(&warning, stations[next]);
  }
  return {"warned_stations", "id,warning", size_of(*rows), [&, rows](Index row, Cells& cells) {
            cells.text(adjustment.network().station_names[(*rows)[row].second]).text(*(*rows)[row].first);
          }};
}

ResultTable control_table(const Adjustment& adjustment) {
  return {"control", "id,verdict,statistic,critical,degrees_of_freedom,shift_north,shift_east,shift_up",
          adjustment.control_test ? size_of(adjustment.control_test->stations) : 0, [&](Index row, Cells& cells) {
            const ControlTest::Station& own = adjustment.control_test->stations[row];
            cells.text(adjustment.network().station_names[own.station]);
            if (own.degrees_of_freedom == 0) {
              cells.word("untested").blank(6);
              return;
            }
            cells.word(own.moved ? "moved" : "compatible")
                .error(own.statistic)
                .error(own.critical)
                .integer(own.degrees_of_freedom);
            for (int axis = 0; axis < 3; ++axis) {
              const Axes tested =
                  adjustment.network().stations[own.station].fixed & adjustment.errors(own.station).observed;
              cells.metres(has_axis(tested, axis) ? own.shift[axis] : NAN);
            }
          }};
}

}  // namespace struve
