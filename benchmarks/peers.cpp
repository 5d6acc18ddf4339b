// Times one solver on the normal matrix of one network, and prints the figures as JSON. run.py drives it.

#include "benchmarks/peers.hpp"

#include <fmt/format.h>

#include <Eigen/SparseCholesky>

#include "io/formats/read_network.hpp"
#include "partition/metis_dissection.hpp"
#include "solver/adjust/start.hpp"
#include "solver/linear/cholmod_session.hpp"

namespace struve::benchmark {
namespace {

using Sparse = Eigen::SparseMatrix<double, Eigen::ColMajor, CholmodSession::Long>;

/// The lower triangle with the unknowns in the order of the input, as any other program would hand it over.
Sparse in_input_order(const System& system) {
  const std::vector<Unknown> meaning = system.unknowns.catalogue(system.problem.network);
  std::vector<Index> order(system.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, [&](Index unknown) { return static_cast<unsigned>(meaning[unknown].station); });
  std::vector<Index> number(order.size());
  for (Index place = 0; place < size_of(order); ++place) number[order[place]] = place;
  std::vector<Eigen::Triplet<double>> entries;
  system.normals->matrix.for_each_entry([&](Index row, Index column, Count offset) {
    entries.emplace_back(std::max(number[row], number[column]), std::min(number[row], number[column]),
                         system.normals->matrix.values()[offset]);
  });
  Sparse matrix(system.size(), system.size());
  matrix.setFromTriplets(entries.begin(), entries.end());
  return matrix;
}

Figures run_struve(System& system, Solver solver) {
  Figures figures{{"flops", system.plan.flops}};
  const std::unique_ptr<Factor> factor = make_factor(system.plan, {.solver = solver});
  time_factorizations(figures, [&] { factor->factorize(*system.normals); });
  const auto invert = [&] { factor->invert_on_pattern(system.normals->matrix, SquareMatrix()); };
  figures["inverse"] = std::min(seconds_for(invert), seconds_for(invert));
  const LargeVector<double> diagonal = system.normals->matrix.diagonal();
  figures["trace"] = std::accumulate(diagonal.begin(), diagonal.end(), 0.0);
  return figures;
}

/// METIS gets the station graph without the parameters' dense rows, which would only slow it down.
Figures run_orderings(Problem& problem) {
  Unknowns unknowns;
  const BlockGraph blocks = unknowns.lay_out(problem, false);
  Figures figures;
  figures["order"] = seconds_for([&] {
    const EliminationPlan plan = plan_elimination(blocks);
    const BlockMatrix pattern(blocks.graph, plan);
    figures["flops"] = plan.flops;
  });
  Graph stations;
  for (Index node = 0; node < blocks.first_unmapped; ++node) {
    for (const Index other : blocks.graph[node]) {
      if (other < blocks.first_unmapped) stations.items.push_back(other);
    }
    stations.close_list();
  }
  std::vector<Index> nodes(stations.size());
  std::iota(nodes.begin(), nodes.end(), 0);
  figures["metis"] = seconds_for([&] { dissect_with_metis(stations, nodes); });
  figures["metis_flops"] = plan_elimination(blocks, Ordering::metis).flops;
  return figures;
}

Figures run_cholmod(const System& system, bool stock) {
  CholmodSession session;
  session.load(system.normals->matrix);
  if (stock) {
    const Sparse matrix = in_input_order(system);
    std::copy_n(matrix.outerIndexPtr(), matrix.cols() + 1, static_cast<CholmodSession::Long*>(session.matrix->p));
    std::copy_n(matrix.innerIndexPtr(), matrix.nonZeros(), static_cast<CholmodSession::Long*>(session.matrix->i));
    std::copy_n(matrix.valuePtr(), matrix.nonZeros(), static_cast<double*>(session.matrix->x));
  } else {
    session.keep_order();
    for (std::size_t& columns : session.common.nrelax) columns *= 4;  // the fastest supernodes for these matrices
  }
  Figures figures{{"order", seconds_for([&] { session.analyze(); })}, {"flops", session.common.fl}};
  time_factorizations(figures, [&] {
    if (!session.factorize()) throw Error("CHOLMOD finds the matrix indefinite");
  });
  return figures;
}

Figures run_eigen(const System& system) {
  const Sparse matrix = in_input_order(system);
  Eigen::SimplicialLLT<Sparse> cholesky;
  Figures figures{{"order", seconds_for([&] { cholesky.analyzePattern(matrix); })}};
  time_factorizations(figures, [&] { cholesky.factorize(matrix); });
  if (cholesky.info() != Eigen::Success) throw Error("Eigen finds the matrix indefinite");
  return figures;
}

Figures run(const std::string& peer, const std::string& path) {
  Problem problem(read_network(std::vector{path}), {});
  prepare_start(problem);
  if (peer == "orderings") return run_orderings(problem);
  System system(problem, false);
  system.assemble();
  if (peer == "struve-one-thread") set_thread_count(1);
  if (peer.starts_with("struve"))
    return run_struve(system, peer == "struve-out-of-core" ? Solver::out_of_core : Solver::multifrontal);
  if (peer.starts_with("cholmod")) return run_cholmod(system, peer == "cholmod-stock");
  if (peer == "eigen") return run_eigen(system);
  if (peer == "mumps") return run_mumps(system, MumpsTask::in_core);
  if (peer == "mumps-out-of-core") return run_mumps(system, MumpsTask::out_of_core);
  if (peer == "mumps-inverse") return run_mumps(system, MumpsTask::inverse);
  throw InputError("there is no peer " + peer);
}

}  // namespace
}  // namespace struve::benchmark

int main(int count, char** words) try {
  if (count != 3) throw struve::InputError("usage: struve_peers PEER NETWORK");
  std::vector<std::string> members;
  for (const auto& [name, value] : struve::benchmark::run(words[1], words[2]))
    members.push_back(fmt::format("\"{}\": {}", name, value));
  fmt::print("{{{}}}\n", fmt::join(members, ", "));
} catch (const std::exception& error) {
  static_cast<void>(std::fprintf(stderr, "%s\n", error.what()));
  return 1;
}
