#include "io/results/input_columns.hpp"
#include "io/results/tables.hpp"

namespace struve {
namespace {

std::string_view status_of(const Adjustment& adjustment, Index index) {
  if (!adjustment.summary.converged && adjustment.uses(index)) return kNotConverged;
  return name_of(adjustment.observation_status(index));
}

std::string_view flag_of(const Adjustment& adjustment, Index index) {
  if (!adjustment.uses(index)) return {};
  if (adjustment.is_rival(index)) return "rival";
  const ObservationQuality& quality = adjustment.quality(index);
  if (std::isnan(quality.detectable) || std::abs(quality.redundancy) < Reliability::kUncontrolled)
    return "uncontrolled";
  return adjustment.is_suspect(index) ? "suspect" : "";
}

std::string_view unit_name(const Observation& observation) {
  const Dimension dimension = model_of(observation.kind).dimension;
  if (dimension == Dimension::angle) return observation.arc_seconds ? "deg" : "gon";
  return dimension == Dimension::length ? "m" : "";
}

void write_station(Cells& cells, const Network& network, Index station) {
  station == kNone ? cells.word("") : cells.text(network.station_names[station]);
}

/// Targets come in no order, so their names are fetched ahead.
void fetch_ahead(const Network& network, Index index) {
  if (index + 16 >= size_of(network.observations)) return;
  if (const Index far = network.observations[index + 16].to; far != kNone) network.station_names.prefetch_start(far);
  if (const Index near = network.observations[index + 8].to; near != kNone)
    prefetch(std::to_address(network.station_names[near].begin()));
}

/// At the first component of a vector or position: all three residuals, along the axes of its first station.
void write_local_residuals(const Adjustment& adjustment, Index index, const Observation& own, Cells& cells) {
  const Network& network = adjustment.network();
  if (!is_cartesian(own.kind) || !starts_vector(network, index) || adjustment.options().design) {
    cells.blank(3);
    return;
  }
  Vector3 residuals{};
  for (int component = 0; component < 3; ++component) {
    const double residual = adjustment.quality(index + component).residual;
    residuals[network.ellipsoid ? component : network.axes.axis(component)] =
        network.ellipsoid ? residual : network.axes.sign(component) * residual;
  }
  if (network.ellipsoid) residuals = adjustment.estimate().frame(own.from).to_local(residuals);
  for (const double residual : residuals) cells.length_error(residual);
}

void write_observation(const Adjustment& adjustment, Index index, Cells& cells) {
  const Network& network = adjustment.network();
  const Observation& own = network.observations[index];
  const ObservationQuality& quality = adjustment.quality(index);
  const double real = adjustment.options().design ? NAN : 1;  // a design has neither values nor residuals
  const double whole = real / value_unit(own);
  const double small = 1 / residual_unit(own);
  const Detail& detail = network.detail(own);
  fetch_ahead(network, index);
  write_identity(cells, network, index);
  cells.word(status_of(adjustment, index));
  if (model_of(own.kind).dimension == Dimension::length) {
    cells.value(whole * own.value).metres(whole * (own.value + quality.residual)).length_error(real * quality.residual);
  } else if (model_of(own.kind).stations == 1) {  // a latitude or longitude, with the digits of a station's
    cells.fixed(whole * own.value, 12)
        .fixed(whole * (own.value + quality.residual), 12)
        .value(real * small * quality.residual);
  } else {
    cells.value(whole * reading_of(own))
        .value(whole * (reading_of(own) + quality.residual))
        .value(real * small * quality.residual);
  }
  cells.error(quality.redundancy)
      .error(real * quality.standardized)
      .error(small * own.sigma * quality.sigma_factor)
      .word(unit_name(own));
  cells.error(quality.standardized / adjustment.summary.sigma0)
      .error(small * quality.detectable)
      .length_error(quality.effect);
  cells.word(flag_of(adjustment, index));
  cells.error(real * quality.vector_test);
  write_station(cells, network, detail.backsight);
  own.group == 0 ? cells.word("") : cells.text(network.groups[own.group]);
  detail.key == kNone ? cells.word("") : cells.text(network.keys[detail.key]);
  write_local_residuals(adjustment, index, own, cells);
  write_observation_input(cells, network, adjustment.reweighted, index, own);
}

}  // namespace

double value_unit(const Observation& observation) {
  if (model_of(observation.kind).dimension != Dimension::angle) return 1;
  return observation.arc_seconds ? kDegree : kGon;
}

void write_identity(Cells& cells, const Network& network, Index observation) {
  const Observation& own = network.observations[observation];
  cells.integer(observation + 1).word(model_of(own.kind).name);
  write_station(cells, network, own.from);
  write_station(cells, network, own.to);
}

ResultTable observation_table(const Adjustment& adjustment) {
  return {"observations",
          "id,type,from,to,status,observed,adjusted,residual,redundancy,standardized,sigma,unit,tau,detectable,effect,"
          "flag,vector_test,backsight,group,key,residual_north,residual_east,residual_up" +
              observation_input_columns(adjustment.network()),
          adjustment.observation_count(),
          [&](Index index, Cells& cells) { write_observation(adjustment, index, cells); }};
}

ResultTable rejection_table(const Adjustment& adjustment) {
  return {
      "rejections", "id,type,from,to,reason,statistic,residual,file,line,rivals", size_of(adjustment.rejections()),
      [&](Index row, Cells& cells) {
        const Network& network = adjustment.network();
        const auto [index, reason, statistic] = adjustment.rejections()[row];
        const Place place = network.place_of(index);
        write_identity(cells, network, index);
        cells.word(reason == Rejection::Reason::tolerance ? "tolerance" : "outlier").error(statistic);
        cells.error(adjustment.quality(index).residual / residual_unit(network.observations[index]));
        cells.text(place.source == kNone ? std::string_view() : network.sources[place.source].name).integer(place.line);
        const std::vector<Ambiguities::Choice>& choices = adjustment.ambiguities.choices;
        const auto choice = std::ranges::lower_bound(choices, index, {}, &Ambiguities::Choice::rejected);
        std::string rivals;
        for (std::size_t next = 0; choice != choices.end() && choice->rejected == index && next < choice->rivals.size();
             ++next) {
          rivals += (next > 0 ? " " : "") + std::to_string(choice->rivals[next] + 1);
        }
        cells.word(rivals);
      }};
}

}  // namespace struve
