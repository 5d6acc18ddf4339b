#include <fmt/core.h>

#include "io/cli/publish.hpp"
#include "io/cli/terminal.hpp"
#include "io/options/settings.hpp"
#include "io/results/tables.hpp"
#include "solver/adjust/start.hpp"
#include "solver/classic/matrices.hpp"
#include "struve/errors.hpp"

namespace struve::cli {
namespace {

void write_sparse(OutputFile& file, std::string_view symmetry, Index rows, Index columns,
                  std::span<const Triplet> entries) {
  file.write(
      fmt::format("%%MatrixMarket matrix coordinate real {}\n{} {} {}\n", symmetry, rows, columns, entries.size()));
  file.write_rows(size_of(entries), [&](TextBuffer& text, Index first, Index last) {
    for (const auto& [row, column, value] : entries.subspan(first, last - first))
      ((text.integer(row + 1) << ' ').integer(column + 1) << ' ').exact(value) << '\n';
  });
}

void write_vector(OutputFile& file, std::span<const double> values) {
  file.write(fmt::format("%%MatrixMarket matrix array real general\n{} 1\n", values.size()));
  file.write_rows(size_of(values), [&](TextBuffer& text, Index first, Index last) {
    for (const double value : values.subspan(first, last - first)) text.exact(value) << '\n';
  });
}

void write_equations(const Linearization& at, Index last_rows, const std::filesystem::path& directory,
                     OutputFiles& files) {
  const Network& network = at.job.network;
  StandardizedEquations equations = standardized_equations(at);
  const Index rows = size_of(equations.misclosures);
  std::erase_if(equations.design, [&](const Triplet& entry) { return entry.row < rows - last_rows; });
  write_sparse(files.create(directory / "A.mtx"), "general", rows, at.layout.size(), equations.design);
  write_vector(files.create(directory / "l.mtx"), equations.misclosures);
  const ResultTable row_table{"rows", "row,id,type,from,to", rows, [&](Index row, Cells& cells) {
                                write_identity(cells.integer(row + 1), network, equations.observations[row]);
                              }};
  row_table.write_csv(files.create(directory / "rows.csv"));
  const std::vector<Unknown> unknowns = at.layout.unknowns.catalogue(network);
  const ResultTable column_table{
      "unknowns", "column,id,component", at.layout.size(), [&](Index column, Cells& cells) {
        const auto [station, axis, parameter] = unknowns[column];
        cells.integer(column + 1)
            .text(station == kNone ? network.parameter_names[parameter] : network.station_names[station]);
        if (station == kNone) {
          cells.word(name_of(network.parameters[parameter].kind));
        } else {
          cells.word(
              axis == kNone
                  ? "series"
                  : (network.stations[station].geocentric_axes ? std::array{"x", "y", "z"} : kAxisNames).at(axis));
        }
      }};
  column_table.write_csv(files.create(directory / "unknowns.csv"));
}

Exit run_export(const Arguments& arguments) {
  const std::filesystem::path directory = arguments.text("out");
  const Index last_rows = arguments.integer("last", 1, INT32_MAX).value_or(INT32_MAX);
  const bool with_triangles = !arguments.has("no-triangles");
  AdjustOptions options = adjust_options(arguments, directory);
  if (with_triangles && !arguments.has("last")) options.factor.solver = Solver::dense;
  OutputFiles files = output_files(arguments);
  const Inputs inputs(read_inputs(arguments), options);
  const Job job = inputs.job();
  Start start = prepare_start(job);
  Solution solution = [&] {
    try {
      return Solution(job, start.selection, std::move(start.census), std::move(start.estimate));
    } catch (const ResourceError& shortage) {
      throw ResourceError(std::string(shortage.what()) +
                          "; --last N gives the last rows at any size, and --no-triangles leaves out T and C");
    }
  }();
  constexpr Count kBytesOfObservation = 400;  // its rows of A and N, as triplets and in blocks
  job.make_room(kBytesOfObservation * job.observation_count(), "hold the matrices");
  job.network.station_names.restore();
  const Linearization at = solution.at(job, start.selection);
  write_equations(at, last_rows, directory, files);
  Assembly assembly(at, {});
  const NormalEquations whole(assembly);
  const Index size = at.layout.size();
  const Index first = std::max(size - last_rows, 0);
  std::vector<Triplet> normals;
  whole.matrix.for_each_entry([&](Index row, Index column, Count offset) {
    if (column >= first && whole.matrix.values()[offset] != 0)
      normals.push_back({row, column, whole.matrix.values()[offset]});
  });
  write_sparse(files.create(directory / "N.mtx"), "symmetric", size, size, normals);
  write_vector(files.create(directory / "b.mtx"), whole.right_side);
  for (const char* name : {"T.mtx", "C.mtx"}) files.supersede(directory / name);
  if (with_triangles) {
    const Triangles triangles = last_rows_of_triangles(job, start.selection, solution, first);
    write_sparse(files.create(directory / "T.mtx"), "general", size, size, triangles.factor);
    write_sparse(files.create(directory / "C.mtx"), "general", size, size, triangles.moduli);
  }
  files.commit();
  warn(job.recorder.warnings);
  say(fmt::format("Wrote the matrices for {} to {}\n", counted(size, "unknown"), directory.string()));
  return Exit::success;
}

}  // namespace

Command export_command() {
  return {"export",
          "INPUT... --out DIR",
          "Write the standardized equations, N, T and C as Matrix Market.",
          "struve export network.snet --last 20 --out matrices",
          Options{{"out", "DIR", "for A, l, N, b, T and C, with rows.csv and unknowns.csv"},
                  {"last", "N", "only the last N rows of each matrix"},
                  {"no-triangles", "", "leave out T and C, which a singular network does not have"}} +
              solver_options() + reading_options(),
          run_export};
}

}  // namespace struve::cli
