#include <fmt/core.h>

#include "io/cli/publish.hpp"
#include "io/cli/terminal.hpp"
#include "io/formats/blocks/block_files.hpp"
#include "io/formats/snet/writer.hpp"
#include "io/options/queries.hpp"
#include "io/options/settings.hpp"
#include "io/text/numbers.hpp"
#include "io/text/words.hpp"
#include "solver/classic/level.hpp"
#include "struve/errors.hpp"

namespace struve::cli {
namespace {

constexpr Option kNormalsOption{"normals", "FILE",
                                "also write the buffer matrix as a .snet contribution, in TRUT's numbering"};

void check_buffer_files(const Arguments& arguments, const std::string& path, const OutputFiles& files) {
  files.check(path);
  if (arguments.has("normals")) files.check(arguments.text("normals"));
}

Exit save(Buffer buffer, const Arguments& arguments, const std::string& path, OutputFiles& files) {
  std::ranges::for_each(buffer.network.warnings, hold_warning);
  write_buffer(buffer, files.create(path), std::filesystem::absolute(path).parent_path());
  if (arguments.has("normals")) {
    demand_room(20 * Triangle::bytes_for(buffer.matrix.size()), adjust_options(arguments, path).factor,
                "write --normals");
    buffer.network.contributions.push_back(buffer.normals());
    write_snet(buffer.network, files.create(arguments.text("normals")));
  }
  files.commit();
  warn(buffer.network.warnings);
  say(fmt::format("{}: {} observations, {} inner and {} outer unknowns, redundancy {}, reduced LPL {:.8g}\n", path,
                  buffer.observations, buffer.inner_unknowns, buffer.unknowns.size(), buffer.redundancy,
                  buffer.weighted_squares));
  return Exit::success;
}

Exit run_reduce(const Arguments& arguments) {
  const std::filesystem::path path = arguments.text("out");
  const AdjustOptions options = adjust_options(arguments, path.parent_path() / ".");
  OutputFiles files = output_files(arguments);
  check_buffer_files(arguments, path, files);
  Network block = read_inputs(arguments);
  for (const Source& source : block.sources) files.protect(source.name);
  return save(reduce_block(std::move(block), options), arguments, path, files);
}

void weigh(std::vector<Buffer>& buffers, const Arguments& arguments, const FactorOptions& options) {
  const std::string list = arguments.text("variances", "");
  const std::vector<std::string_view> given = split(list, ",");
  if (!given.empty() && (arguments.has("own-variances") || given.size() != arguments.inputs.size()))
    throw InputError("--variances needs one number for each buffer, and excludes --own-variances");
  for (std::size_t index = 0; index < buffers.size() && (!given.empty() || arguments.has("own-variances")); ++index) {
    if (given.empty())
      demand_room(4 * Triangle::bytes_for(buffers[index].matrix.size()), options, "find the variances");
    const auto input = std::ranges::find(arguments.inputs, buffers[index].name) - arguments.inputs.begin();
    const double variance = given.empty() ? buffers[index].own_variance() : plain_number(given[input]);
    if (!(variance > 1e-20))
      throw InputError(fmt::format("{}: its variance must be above zero{}", buffers[index].name,
                                   given.empty() ? ", and the block has no redundancy to give one" : ""));
    buffers[index].divide_by(variance);
    say(fmt::format("{} is divided by its variance {:.6g}\n", buffers[index].name, variance));
  }
}

Exit run_join(const Arguments& arguments) {
  arguments.expect_inputs(1);
  if (arguments.has("out") == arguments.has("buffer")) throw InputError("join needs either --out DIR or --buffer FILE");
  if (arguments.has("buffer") && arguments.has("sinex")) throw InputError("--sinex goes with --out");
  if (arguments.has("out") && arguments.has("normals")) throw InputError("--normals goes with --buffer");
  const std::filesystem::path path = arguments.text(arguments.has("out") ? "out" : "buffer");
  const AdjustOptions options = adjust_options(arguments, arguments.has("out") ? path : path.parent_path() / ".");
  OutputFiles files = output_files(arguments);
  if (arguments.has("out")) {
    check_result_directory(files, path, arguments.values);
  } else {
    check_buffer_files(arguments, path, files);
  }
  // The last join holds the buffers as contributions, with their graph; and then sorted by front, beside its factor.
  const Count bytes = bytes_of_files(arguments.inputs);
  if (arguments.has("out")) demand_room(6 * bytes, options.factor, "solve these buffers in one join", 8 * bytes);
  std::vector<Buffer> buffers = read_buffers(arguments.inputs, options.factor);
  for (const Buffer& buffer : buffers) {
    if (buffer.network.parameter_names.find(multiplier_name(0)) != kNone)
      throw InputError(buffer.name + " has the datum conditions of `make`; reduce its blocks by hand to join by hand");
  }
  weigh(buffers, arguments, options.factor);
  if (arguments.has("buffer")) {
    Buffer joined = Level(std::move(buffers), options).hand_up();
    return save(std::move(joined), arguments, path, files);
  }
  Joined joined(std::move(buffers), options);
  if (joined.adjustment.is_solved() && joined.adjustment.passes_checks())
    write_solution(joined.hand_down(), files.create(path / kSolutionName), std::filesystem::absolute(path));
  answer_sinex(arguments, joined.adjustment, path, files);
  return publish(joined.adjustment, arguments, path, files);
}

/// The buffer in its file, unless that has changed since the join.
Buffer read_part(const Buffer::Part& part, const FactorOptions& options) {
  for (Buffer& buffer : read_buffers({&part.file, 1}, options)) {
    if (buffer.checksum == part.checksum && buffer.identity() == part.identity) return std::move(buffer);
  }
  throw InputError(part.file + " has changed since it was joined: join again");
}

/// From the values for a joined buffer, those for each of its parts.
std::vector<JunctionValues> descend(const JunctionValues& above, const AdjustOptions& options) {
  const std::vector<Buffer::Part> listed = read_part(above.part, options.factor).parts;
  std::vector<std::string> paths;
  for (const Buffer::Part& part : listed) paths.push_back(part.file);
  paths.erase(std::unique(paths.begin(), paths.end()), paths.end());  // one of version 1 holds several
  std::vector<Buffer> parts = read_buffers(paths, options.factor);
  for (std::size_t own = 0; own < listed.size(); ++own) {
    if (own >= parts.size() || parts[own].checksum != listed[own].checksum)
      throw InputError(listed[own].file + " has changed since it was joined: join again");
    parts[own].divide_by(listed[own].variance * above.part.variance / parts[own].variance);
  }
  if (parts.empty()) throw InputError(above.part.file + " is the buffer of a block: give back-solve its .snet");
  return Level(std::move(parts), options).hand_down(above);
}

JunctionValues values_in(const std::filesystem::path& folder, const std::string& block, const std::string& name,
                         const FactorOptions& options) {
  std::optional<JunctionValues> values = read_solution(folder / kSolutionName, block, options);
  if (values) return std::move(*values);
  throw InputError(fmt::format("{}:1: {} was not in this join, or has changed since: reduce it and join again",
                               (folder / kSolutionName).string(), name));
}

JunctionValues part_with(const std::string& block, const JunctionValues& above, const AdjustOptions& options) {
  for (JunctionValues& part : descend(above, options)) {
    if (std::ranges::count(part.blocks, block) > 0) return std::move(part);
  }
  throw InputError(above.part.file + " does not hold the blocks that it did: join again");
}

bool is_buffer_file(const std::string& path) {
  std::string beginning(16, '\0');
  if (std::filesystem::is_regular_file(path)) ByteReader(Input::file(path)).read(beginning);
  return beginning.starts_with("struve-buffer ");
}

/// One level down: the solution for the parts of a joined buffer.
Exit back_solve_join(const Arguments& arguments, OutputFiles& files) {
  const std::filesystem::path directory = arguments.text("out");
  const AdjustOptions options = adjust_options(arguments, directory);
  Buffer buffer = std::move(read_buffers(arguments.inputs, options.factor).front());
  if (buffer.parts.empty() || buffer.blocks.empty()) {
    throw InputError(buffer.name +
                     ":1: this is a buffer of a block or of version 1, which `struve join` takes; back-solve takes the "
                     "block's .snet, or a joined buffer");
  }
  buffer.matrix = {};
  JunctionValues values = values_in(arguments.text("junctions"), buffer.blocks[0], buffer.name, options.factor);
  while (values.part.checksum != buffer.checksum) {
    if (!values.is_joined) throw InputError(buffer.name + " was not in this join, or has changed since: join again");
    values = part_with(buffer.blocks[0], values, options);
  }
  values.part.file = buffer.name;
  write_solution(descend(values, options), files.create(directory / kSolutionName),
                 std::filesystem::absolute(directory));
  files.commit();
  say(fmt::format("{} has the junctions of {}\n", directory.string(), counted(size_of(buffer.parts), "buffer")));
  return Exit::success;
}

Exit run_back_solve(const Arguments& arguments) {
  const std::filesystem::path directory = arguments.text("out");
  const std::filesystem::path junctions = arguments.text("junctions");
  if (std::error_code absent; std::filesystem::equivalent(directory, junctions, absent))
    throw InputError("--out must differ from --junctions, whose results it would replace");
  OutputFiles files = output_files(arguments);
  check_result_directory(files, directory, arguments.values);
  if (arguments.inputs.size() == 1 && is_buffer_file(arguments.inputs[0])) return back_solve_join(arguments, files);
  const AdjustOptions options = adjust_options(arguments, directory);
  Network block = read_inputs(arguments);
  JunctionValues values = values_in(junctions, identity_of(block), block.sources.front().name, options.factor);
  while (values.is_joined) values = part_with(identity_of(block), values, options);
  Adjustment adjustment = back_solve(std::move(block), values, options);
  answer_sinex(arguments, adjustment, directory, files);
  return publish(adjustment, arguments, directory, files);
}

}  // namespace

Command reduce_command() {
  return {"reduce",
          "BLOCK.snet --out FILE.buffer",
          "Eliminate the inner unknowns of a block.",
          "struve reduce block-1.snet --out block-1.buffer",
          Options{{"out", "FILE", "the buffer file to write"}, kNormalsOption} + solver_options() + reading_options(),
          run_reduce};
}

Command join_command() {
  return {"join",
          "FILE.buffer... (--out DIR | --buffer NEXT.buffer)",
          "Add buffers, and solve the sum or reduce it to the next level.",
          "struve join block-1.buffer block-2.buffer --out junctions",
          Options{{"out", "DIR", "solve, and write the results of the junctions here"},
                  {"buffer", "FILE", "eliminate the junctions that no other block needs, and write the rest here"},
                  {"free", "", "fill a datum defect by least change of the junctions"},
                  {"own-variances", "", "divide each buffer by the sigma0 squared of its block alone"},
                  {"variances", "V,...", "divide the buffers by these variances"},
                  kNormalsOption,
                  kSinexOption} +
              result_options() + solver_options(),
          run_join};
}

Command back_solve_command() {
  return {"back-solve",
          "(BLOCK.snet | JOINED.buffer) --junctions DIR --out DIR2",
          "Give a block's inner stations and all its errors, or a join's junctions.",
          "struve back-solve block-1.snet --junctions junctions --out results-1",
          Options{{"junctions", "DIR", "the results of the last join, or of a back-solve above this one"},
                  {"out", "DIR", "where the block's results go"},
                  kSinexOption} +
              result_options() + solver_options() + reading_options(),
          run_back_solve};
}

}  // namespace struve::cli
