#include <fmt/core.h>

#include "solver/classic/buffer.hpp"
#include "solver/network/network_builder.hpp"
#include "solver/network/same_epoch.hpp"

namespace struve {
namespace {

constexpr double kFarShift = 1;  // metres

std::vector<const Buffer*> blocks_of(const Buffer& buffer) {
  std::vector<const Buffer*> blocks;
  for (const Buffer& part : buffer.parts) blocks.push_back(&part);
  return blocks.empty() ? std::vector{&buffer} : blocks;
}

void check_distinct(std::span<const Buffer> buffers) {
  std::map<std::string, std::string> seen;
  for (const Buffer& buffer : buffers) {
    for (const Buffer* block : blocks_of(buffer)) {
      const auto [entry, is_new] = seen.try_emplace(block->identity, buffer.name);
      if (!is_new && !block->identity.empty())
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
      std::vector<const NameTable*> tables{eliminated ? &(buffers[number].*inner) : &(buffers[number].network.*outer)};
      for (const Buffer& part : buffers[number].parts)
        tables.push_back(eliminated ? &(part.*inner) : &(part.network.*outer));
      for (const NameTable* table : tables) {
        for (Index index = 0; index < table->size(); ++index) {
          const Index found = eliminated ? names.insert((*table)[index]) : names.find((*table)[index]);
          if (found == size_of(owner)) owner.push_back(number);
          if (found == kNone || owner[found] == number) continue;
          builder.fault(fmt::format("{} {} is present here and inner in {}; mark it as outer in both", what,
                                    (*table)[index], buffers[owner[found]].name));
        }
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
  std::vector<Index> parameters;
  for (Index parameter = 0; parameter < size_of(own.parameters); ++parameter) {
    const Index index =
        parameters.emplace_back(builder.parameter(own.parameter_names[parameter], own.parameters[parameter].kind));
    if (sum.parameters[index].declared && sum.parameters[index].fixed != own.parameters[parameter].fixed) {
      builder.fault(fmt::format("{} is fixed in only some of the buffers", own.parameter_names[parameter]));
    }
    builder.declare(index, own.parameters[parameter]);
  }
  for (Unknown& unknown : sum.contributions.emplace_back(own.contributions.front()).unknowns) {
    if (unknown.station == kNone) {
      unknown.parameter = parameters[unknown.parameter];
    } else {
      unknown.station = stations[unknown.station];
    }
  }
  for (const auto& [from, to] : own.pairs) sum.pairs.emplace_back(stations[from], stations[to]);
}

std::vector<Buffer> flatten(std::vector<Buffer> buffers) {
  std::vector<Buffer> blocks;
  for (Buffer& buffer : buffers) {
    for (Buffer& part : buffer.parts) {
      part.name = buffer.name;
      blocks.push_back(std::move(part));
    }
    if (buffer.parts.empty()) blocks.push_back(std::move(buffer));
  }
  return blocks;
}

/// For each name, how many of the blocks list it.
std::vector<Index> count_sharers(const NameTable& names, std::span<const Buffer> blocks, NameTable Network::*listed) {
  std::vector<Index> counts(names.size());
  for (const Buffer& block : blocks) {
    for (Index index = 0; index < (block.network.*listed).size(); ++index) {
      if (const Index found = names.find((block.network.*listed)[index]); found != kNone) ++counts[found];
    }
  }
  return counts;
}

std::vector<Buffer> checked_blocks(std::vector<Buffer> buffers) {
  if (std::ranges::any_of(buffers, [](const Buffer& buffer) { return !buffer.parts.empty(); }))
    static_cast<void>(add_buffers(buffers));
  return flatten(std::move(buffers));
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

Network add_buffers(std::span<const Buffer> buffers) {
  check_distinct(buffers);
  NetworkBuilder builder;
  std::vector<Index> first_source;
  for (const Buffer& buffer : buffers) {
    builder.begin_source(buffer.name);
    builder.network().sources.back().checksum =
        buffer.network.sources.empty() ? buffer.identity : buffer.network.sources.front().checksum;
    builder.set_surface(buffer.network.ellipsoid);
    builder.set_axes(buffer.network.axes, buffer.network.sense);
    if (builder.has_faults()) builder.throw_faults();
    add_buffer(buffer.network, builder, first_source);
  }
  check_inner(buffers, &Buffer::inner_stations, &Network::station_names, "station", builder);
  check_inner(buffers, &Buffer::inner_parameters, &Network::parameter_names, "parameter", builder);
  builder.network().angle_unit = buffers.front().network.angle_unit;
  builder.network().wishes = buffers.front().network.wishes;
  builder.network().reference = common_reference(buffers, builder);
  return builder.finish();
}

Buffer join_to_buffer(std::vector<Buffer> buffers, const AdjustOptions& options) {
  Network sum = add_buffers(buffers);
  std::vector<Buffer> blocks = flatten(std::move(buffers));
  const auto release = [](auto& members, const std::vector<Index>& sharers) {
    for (Index index = 0; index < size_of(members); ++index) {
      if (members[index].outer != kAlwaysOuter && sharers[index] >= members[index].outer) members[index].outer = 0;
    }
  };
  release(sum.stations, count_sharers(sum.station_names, blocks, &Network::station_names));
  release(sum.parameters, count_sharers(sum.parameter_names, blocks, &Network::parameter_names));
  const Inputs inputs(std::move(sum), options);
  Buffer joined = reduce_at_estimate(inputs.job(), prepare_start(inputs.job(), Roles::block));
  joined.identity.clear();
  for (const Buffer& block : blocks) joined.observations += block.observations;
  joined.inner_unknowns = joined.observations - joined.normals().redundancy;
  joined.parts = std::move(blocks);
  return joined;
}

Joined::Joined(std::vector<Buffer> buffers, const AdjustOptions& options)
    : blocks(checked_blocks(std::move(buffers))), adjustment(adjust(add_buffers(blocks), options)) {
  const Network& network = adjustment.network();
  const Job job = adjustment.job();
  restore_local_errors(adjustment, blocks);
  for (const Buffer& block : blocks) {
    adjustment.summary.observations += block.observations;
    adjustment.summary.unknowns += block.inner_unknowns;
  }
  adjustment.set_fit(adjustment.summary.vpv, adjustment.summary.redundancy);
  const auto warn_of = [&](std::string_view what, const std::vector<Index>& stations) {
    job.warn_of(what, stations, "junction");
  };
  const std::vector<Index> sharers = count_sharers(network.station_names, blocks, &Network::station_names);
  warn_of("shared with a block that is missing from this join", job.stations_where([&](Index station) {
    return network.stations[station].outer != kAlwaysOuter && sharers[station] < network.stations[station].outer;
  }));
  warn_of("moved over a metre from the approximate coordinates, so the cycle may need repeating; back-solve will tell",
          job.stations_where([&](Index station) {
            return norm(adjustment.estimate().shift_from(station, network.stations[station].given)) > kFarShift;
          }));
}

JunctionValues Joined::values_for(Index block) const {
  const Buffer& buffer = blocks[block];
  const Network& network = adjustment.network();
  const Estimate& estimate = adjustment.estimate();
  const Summary& summary = adjustment.summary;
  JunctionValues values{.identity = buffer.identity,
                        .variance = buffer.variance,
                        .unknowns = buffer.normals().unknowns,
                        .vpv = summary.vpv,
                        .redundancy = summary.redundancy,
                        .defect = summary.defect,
                        .a_priori = summary.a_priori};
  for (Index own = 0; own < size_of(buffer.network.stations); ++own) {
    const Index station = network.station_names.find(values.stations.emplace_back(buffer.network.station_names[own]));
    values.positions.push_back(estimate.position(station));
    values.local_errors.push_back(adjustment.local_errors[station]);
  }
  for (Index own = 0; own < size_of(buffer.network.parameters); ++own) {
    values.values.push_back(estimate.parameters[network.parameter_names.find(
        values.parameters.emplace_back(buffer.network.parameter_names[own]))]);
  }
  values.loads = estimate.loads_of(network.contributions[block]);
  return values;
}

SquareMatrix Joined::cofactors_for(Index block) const {
  const Solution& solution = adjustment.analysis.solution;
  FunctionGroup unknowns;
  for (const Unknown& unknown : adjustment.network().contributions[block].unknowns)
    unknowns.push_back({{solution.layout->unknowns.of(unknown), 1}});
  return solution.cofactors({&unknowns, 1}).front();
}

}  // namespace struve
