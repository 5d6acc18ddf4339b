// A job is read in stages: its commands, its stations, its observations, and last its constraints, which may depend on
// all of those.

#include <fmt/core.h>

#include "io/formats/snap/table_readers.hpp"

namespace struve {
namespace snap {
namespace {

/// What a later stage says of a faulty earlier one would only be confusing.
void stop_at_faults(const Reading& reading) {
  if (reading.builder.has_faults()) reading.builder.throw_faults();
}

void read_stations(const DataFile& file, Reading& reading, FileChain& files, Stations& stations) {
  reading.builder.set_place(file.place);
  if (file.is_table) {
    Definition definition = read_definition(file, true, reading, files);
    reading.read_named(file.input, [&](TextReader& text) { read_station_table(text, reading, definition, stations); });
  } else {
    reading.read_named(file.input, [&](TextReader& text) { read_station_file(text, reading, stations); });
  }
  stop_at_faults(reading);
  if (stations.all().empty()) throw InputError("the coordinate file has no stations");
}

/// SNAP takes these from grids of its own.
void check_models(const Job& job, Reading& reading, const Stations& stations) {
  const CoordinateSystem& system = stations.system().value();
  if (system.deforms() && !job.ignores_deformation) {
    reading.builder.fault(
        "SNAP would apply the deformation model of NZGD2000, which is not supported; the command `deformation none` "
        "adjusts without it");
  }
  if ((job.geoid || system.has_vertical_datum()) && !stations.has_geoid() && reading.options.geoids.empty()) {
    if (job.geoid) reading.builder.set_place(*job.geoid);
    reading.builder.fault(fmt::format("the {} needs one of SNAP's geoid models; give its grid with --geoid",
                                      job.geoid ? "command geoid" : "vertical datum"));
  }
}

void read_observations(const DataFile& file, Reading& reading, FileChain& files, Loader& loader) {
  std::optional<Definition> definition;
  if (file.is_table) definition = read_definition(file, false, reading, files);
  reading.read_named(file.input, [&](TextReader& text) {
    // SNAP takes vectors to be in the frame of the stations, but for the job's own transformations.
    reading.builder.date_source(loader.stations().system()->frame(), NAN);
    definition ? read_observation_table(text, reading, *definition, loader) : read_data_file(text, reading, loader);
  });
}

void read(TextReader& text, Reading& reading) {
  NetworkBuilder& builder = reading.builder;
  if (!reading.angles) builder.network().angle_unit = AngleUnit::dms;
  const Place whole_job{builder.place().source, 0};
  FileChain files(reading);
  const Job job = read_job(text, reading, files);
  stop_at_faults(reading);
  builder.set_place(whole_job);
  if (!job.coordinates) throw InputError("the job has no coordinate_file");
  if (job.data.empty()) throw InputError("the job has no data_file");

  Stations stations(builder);
  read_stations(*job.coordinates, reading, files, stations);
  check_models(job, reading, stations);
  Loader loader(job, reading, files, stations);
  stop_at_faults(reading);
  for (Index file = 0; file < size_of(job.data); ++file) {
    builder.set_place(job.data[file].place);
    loader.begin_file(file);
    const Index before = builder.observation_count();
    builder.attempt([&] { read_observations(job.data[file], reading, files, loader); });
    if (builder.observation_count() == before)
      reading.unread.note("a file that gives no observation", job.data[file].name);
  }
  loader.finish();
  builder.set_place(whole_job);
}

bool recognise_part(std::string_view head) { return is_station_file(head) || is_data_file(head); }

void refuse_part(TextReader& /*text*/, Reading& /*reading*/) {
  throw InputError("this is a station or data file of SNAP; give only the command file (.snp) that names it");
}

}  // namespace
}  // namespace snap

constinit const Format kSnapFormat{"SNAP", snap::is_command_file, snap::read};
constinit const Format kSnapPartFormat{"", snap::recognise_part, snap::refuse_part};

}  // namespace struve
