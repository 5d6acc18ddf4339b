#include <fmt/core.h>

#include "solver/classic/level.hpp"
#include "solver/linear/inverse_front.hpp"
#include "solver/network/network_builder.hpp"
#include "solver/network/same_epoch.hpp"

namespace struve {
namespace {

constexpr double kFarShift = 1;  // metres

void check_distinct(std::span<const Buffer> buffers) {
  std::map<std::string, std::string> seen;
  for (const Buffer& buffer : buffers) {
    for (const std::string& identity : buffer.blocks) {
      const auto [entry, is_new] = seen.try_emplace(identity, buffer.name);
      if (!is_new && !identity.empty())
        throw InputError(
            fmt::format("{} and {} hold the same block; it would count twice", entry->second, buffer.name));
    }
  }
}

/// The mistake that ruined hand-made blocks: what one block has eliminated, another still uses.
void check_inner(std::span<const Buffer> buffers, NameTable Buffer::*inner, NameTable Network::*outer,
                 std::string_view what, NetworkBuilder& builder) {
  NameTable names;
  std::vector<Index> owner;
  for (const bool eliminated : {true, false}) {
    for (Index number = 0; number < size_of(buffers); ++number) {
      builder.set_place({number, 0});
      const NameTable& table = eliminated ? buffers[number].*inner : buffers[number].network.*outer;
      for (Index index = 0; index < table.size(); ++index) {
        const Index found = eliminated ? names.insert(table[index]) : names.find(table[index]);
        if (found == size_of(owner)) owner.push_back(number);
        if (found == kNone || owner[found] == number) continue;
        builder.fault(fmt::format("{} {} is present here and inner in {}; mark it as outer in both", what, table[index],
                                  buffers[owner[found]].name));
      }
    }
  }
}

/// What the blocks agree on, as far as they say it.
Reference common_reference(std::span<const Buffer> buffers, NetworkBuilder& builder) {
  Reference common;
  bool frames_differ = false;
  bool epochs_differ = false;
  for (const Buffer& buffer : buffers) {
    const Reference& own = buffer.network.reference;
    if (common.frame.empty()) common.frame = own.frame;
    if (std::isnan(common.epoch)) common.epoch = own.epoch;
    if (common.crs.empty()) common.crs = own.crs;
    frames_differ = frames_differ || (!own.frame.empty() && own.frame != common.frame);
    epochs_differ = epochs_differ || std::abs(own.epoch - common.epoch) > kSameEpoch;
  }
  if (frames_differ || epochs_differ) {
    builder.warn(fmt::format(
        "the blocks differ in their {}, and nothing is transformed; reduce them with one --frame and --epoch",
        frames_differ ? "frames" : "epochs"));
    common = {frames_differ ? "" : common.frame, NAN, common.crs};
  }
  return common;
}

void add_buffer(const Network& own, NetworkBuilder& builder, std::vector<Index>& first_source) {
  Network& sum = builder.network();
  std::vector<Index> stations;
  for (Index station = 0; station < size_of(own.stations); ++station) {
    const Index index = stations.emplace_back(builder.station(own.station_names[station]));
    if (index == size_of(first_source)) first_source.push_back(builder.place().source);
    if (sum.stations[index].declared && sum.stations[index].fixed != own.stations[station].fixed) {
      builder.fault(fmt::format("station {} is fixed otherwise in {}", own.station_names[station],
                                sum.sources[first_source[index]].name));
    }
    builder.declare(index, own.stations[station]);
    if (!own.geoid.empty()) builder.set_geoid(index, own.geoid[station]);
  }
  for (Index parameter = 0; parameter < size_of(own.parameters); ++parameter) {
    const Index index = builder.parameter(own.parameter_names[parameter], own.parameters[parameter].kind);
    if (sum.parameters[index].declared && sum.parameters[index].fixed != own.parameters[parameter].fixed) {
      builder.fault(fmt::format("{} is fixed in only some of the buffers", own.parameter_names[parameter]));
    }
    builder.declare(index, own.parameters[parameter]);
  }
  for (const auto& [from, to] : own.pairs) sum.pairs.emplace_back(stations[from], stations[to]);
}

/// Frees the buffers' matrices, which the network then has.
Network take_equations(std::vector<Buffer>& buffers) {
  Network sum = add_buffers(buffers);
  for (Buffer& buffer : buffers) buffer.matrix = {};
  return sum;
}

/// A junction's own block of N is the sum of those that the blocks saw.
void restore_local_errors(Adjustment& adjustment, std::span<const Buffer> blocks) {
  std::vector<LocalNormals> sums(adjustment.network().stations.size());
  for (const Buffer& block : blocks) {
    for (Index station = 0; station < size_of(block.local); ++station) {
      LocalNormals& sum = sums[adjustment.network().station_names.find(block.network.station_names[station])];
      std::ranges::transform(sum, block.local[station], sum.begin(), std::plus());
    }
  }
  for (Index station = 0; station < size_of(sums); ++station) {
    adjustment.local_errors[station] =
        local_errors_of(adjustment.estimate(), station,
                        adjustment.analysis.solution.layout->unknowns.stations[station].free, sums[station]);
  }
}

}  // namespace

std::vector<Unknown> unknowns_in(const Network& sum, const Buffer& buffer) {
  std::vector<Unknown> unknowns;
  for (const Unknown& own : buffer.unknowns) unknowns.push_back(NamedUnknown::of(buffer.network, own).in(sum));
  return unknowns;
}

Network add_buffers(std::span<const Buffer> buffers, bool with_equations) {
  check_distinct(buffers);
  NetworkBuilder builder;
  std::vector<Index> first_source;
  for (const Buffer& buffer : buffers) {
    builder.begin_source(buffer.name);
    builder.network().sources.back().checksum = buffer.checksum;
    builder.set_surface(buffer.network.ellipsoid);
    builder.set_axes(buffer.network.axes, buffer.network.sense);
    if (builder.has_faults()) builder.throw_faults();
    add_buffer(buffer.network, builder, first_source);
    Network& sum = builder.network();
    if (with_equations) sum.contributions.emplace_back(buffer.normals()).unknowns = unknowns_in(sum, buffer);
  }
  check_inner(buffers, &Buffer::inner_stations, &Network::station_names, "station", builder);
  check_inner(buffers, &Buffer::inner_parameters, &Network::parameter_names, "parameter", builder);
  builder.network().angle_unit = buffers.front().network.angle_unit;
  builder.network().wishes = buffers.front().network.wishes;
  builder.network().reference = common_reference(buffers, builder);
  return builder.finish();
}

JunctionValues JunctionValues::for_buffer(const Buffer& buffer) {
  JunctionValues own{.part = {buffer.name, buffer.checksum, buffer.identity(), buffer.variance},
                     .blocks = buffer.blocks,
                     .is_joined = !buffer.parts.empty(),
                     .unknowns = buffer.unknowns};
  const Network& network = buffer.network;
  for (Index index = 0; index < network.station_names.size(); ++index)
    own.stations.emplace_back(network.station_names[index]);
  for (Index index = 0; index < network.parameter_names.size(); ++index)
    own.parameters.emplace_back(network.parameter_names[index]);
  return own;
}

Joined::Joined(std::vector<Buffer> buffers, const AdjustOptions& options)
    : parts(std::move(buffers)), adjustment(adjust(take_equations(parts), options)) {
  const Network& network = adjustment.network();
  const Job job = adjustment.job();
  restore_local_errors(adjustment, parts);
  std::vector<Index> sharers(network.stations.size());
  for (const Buffer& part : parts) {
    adjustment.summary.observations += part.observations;
    adjustment.summary.unknowns += part.parts.empty() ? part.inner_unknowns : part.observations - part.redundancy;
    for (Index own = 0; own < size_of(part.station_sharers); ++own)
      sharers[network.station_names.find(part.network.station_names[own])] += part.station_sharers[own];
  }
  adjustment.set_fit(adjustment.summary.vpv, adjustment.summary.redundancy);
  const auto warn_of = [&](std::string_view what, const std::vector<Index>& stations) {
    job.warn_of(what, stations, "junction");
  };

  warn_of("shared with a block that is missing from this join", job.stations_where([&](Index station) {
    return network.stations[station].outer != kAlwaysOuter && sharers[station] < network.stations[station].outer;
  }));
  warn_of("moved over a metre from the approximate coordinates, so the cycle may need repeating; back-solve will tell",
          job.stations_where([&](Index station) {
            return norm(adjustment.estimate().shift_from(station, network.stations[station].given)) > kFarShift;
          }));
}

std::vector<JunctionValues> Joined::hand_down() {
  const Network& network = adjustment.network();
  const Estimate& estimate = adjustment.estimate();
  const Summary& summary = adjustment.summary;
  const Solution& solution = adjustment.analysis.solution;
  const FactorOptions& options = adjustment.options().factor;
  std::vector<JunctionValues> all;
  std::vector<std::vector<Index>> numbers(parts.size());
  for (std::size_t part = 0; part < parts.size(); ++part) {
    JunctionValues& values = all.emplace_back(JunctionValues::for_buffer(parts[part]));
    std::tie(values.vpv, values.redundancy, values.defect, values.a_priori) =
        std::tie(summary.vpv, summary.redundancy, summary.defect, summary.a_priori);
    for (const std::string& name : values.stations) {
      const Index station = network.station_names.find(name);
      values.junctions.push_back({estimate.position(station), adjustment.local_errors[station]});
    }
    for (const std::string& name : values.parameters)
      values.values.push_back(estimate.parameters[network.parameter_names.find(name)]);
    for (const Unknown& unknown : network.contributions[part].unknowns) {
      values.corrections.push_back(estimate.correction(unknown));
      numbers[part].push_back(solution.layout->unknowns.of(unknown));
    }
    values.loads = estimate.loads_of(network.contributions[part]);
  }
  const EliminationPlan& plan = solution.layout->plan;
  std::vector<Index> fronts;
  for (const std::vector<Index>& own : numbers)
    fronts.push_back(own.empty() ? kNone : plan.front_of_unknown(std::ranges::min(own)));
  solution.factor->invert({}, [&](const InverseFront& inverse) {
    for (std::size_t part = 0; part < parts.size(); ++part) {
      if (fronts[part] != inverse.view.index) continue;
      // The adjustment's forecast has no room for them.
      all[part].cofactors = Triangle(size_of(numbers[part]), options.memory ? &options.scratch : nullptr);
      extract_cofactors(inverse, plan, numbers[part], solution.datum, all[part].cofactors);
    }
  });
  return all;
}

}  // namespace struve
