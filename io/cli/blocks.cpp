#include <fmt/core.h>

#include "io/cli/publish.hpp"
#include "io/cli/terminal.hpp"
#include "io/formats/blocks/block_files.hpp"
#include "io/formats/snet/writer.hpp"
#include "io/options/queries.hpp"
#include "io/options/settings.hpp"
#include "io/text/numbers.hpp"
#include "io/text/words.hpp"
#include "struve/errors.hpp"

namespace struve::cli {
namespace {

constexpr Option kNormalsOption{"normals", "FILE",
                                "also write the buffer matrix as a .snet contribution, in TRUT's numbering"};

void check_buffer_files(const Arguments& arguments, const std::string& path, const OutputFiles& files) {
  files.check(path);
  if (arguments.has("normals")) files.check(arguments.text("normals"));
}

Exit save(const Buffer& buffer, const Arguments& arguments, const std::string& path, OutputFiles& files) {
  std::ranges::for_each(buffer.network.warnings, hold_warning);
  write_buffer(buffer, files.create(path));
  if (arguments.has("normals")) write_snet(buffer.network, files.create(arguments.text("normals")));
  files.commit();
  warn(buffer.network.warnings);
  say(fmt::format("{}: {} observations, {} inner and {} outer unknowns, redundancy {}, reduced LPL {:.8g}\n", path,
                  buffer.observations, buffer.inner_unknowns, buffer.normals().unknowns.size(),
                  buffer.normals().redundancy, buffer.normals().weighted_squares));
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

void weigh(std::vector<Buffer>& buffers, const Arguments& arguments) {
  const std::string list = arguments.text("variances", "");
  const std::vector<std::string_view> given = split(list, ",");
  if (!given.empty() && (arguments.has("own-variances") || given.size() != buffers.size()))
    throw InputError("--variances needs one number for each buffer, and excludes --own-variances");
  for (std::size_t index = 0; index < buffers.size() && (!given.empty() || arguments.has("own-variances")); ++index) {
    const double variance = given.empty() ? buffers[index].own_variance() : plain_number(given[index]);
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
  std::vector<Buffer> buffers;
  std::ranges::transform(arguments.inputs, std::back_inserter(buffers), read_buffer);
  weigh(buffers, arguments);
  if (arguments.has("buffer")) return save(join_to_buffer(std::move(buffers), options), arguments, path, files);
  Joined joined(std::move(buffers), options);
  if (joined.adjustment.is_solved() && joined.adjustment.passes_checks())
    write_solution(joined, files.create(path / kSolutionName));
  answer_sinex(arguments, joined.adjustment, path, files);
  return publish(joined.adjustment, arguments, path, files);
}

Exit run_back_solve(const Arguments& arguments) {
  const std::filesystem::path directory = arguments.text("out");
  const std::filesystem::path junctions = arguments.text("junctions");
  if (std::error_code absent; std::filesystem::equivalent(directory, junctions, absent))
    throw InputError("--out must differ from --junctions, whose results it would replace");
  OutputFiles files = output_files(arguments);
  check_result_directory(files, directory, arguments.values);
  Network block = read_inputs(arguments);
  const auto [values, cofactors] = read_solution(junctions / kSolutionName, block);
  Adjustment adjustment = back_solve(std::move(block), values, cofactors, adjust_options(arguments, directory));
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
          "BLOCK.snet --junctions DIR --out DIR2",
          "Give a block's inner stations and all its errors.",
          "struve back-solve block-1.snet --junctions junctions --out results-1",
          Options{{"junctions", "DIR", "the results of the last join"},
                  {"out", "DIR", "where the block's results go"},
                  kSinexOption} +
              result_options() + solver_options() + reading_options(),
          run_back_solve};
}

}  // namespace struve::cli
