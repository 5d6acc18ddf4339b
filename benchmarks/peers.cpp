// Times one solver on the normal matrix of one network, and prints the figures as JSON. run.py drives it.

#include "benchmarks/peers.hpp"

#include <fmt/format.h>

#include <Eigen/SparseCholesky>

#include "io/formats/read_network.hpp"
#include "partition/metis_dissection.hpp"
#include "solver/adjust/start.hpp"
#include "solver/linear/cholmod_session.hpp"
#include "solver/linear/inverse_front.hpp"

namespace struve::benchmark {
namespace {

using Sparse = Eigen::SparseMatrix<double, Eigen::ColMajor, CholmodSession::Long>;

/// The lower triangle with the unknowns in the order of the input, as any other program would hand it over.
Sparse in_input_order(const Linearization& at, const BlockMatrix& normals) {
  const std::vector<Unknown> meaning = at.layout.unknowns.catalogue(at.job.network);
  std::vector<Index> order(meaning.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, [&](Index unknown) { return static_cast<unsigned>(meaning[unknown].station); });
  std::vector<Index> number(order.size());
  for (Index place = 0; place < size_of(order); ++place) number[order[place]] = place;
  std::vector<Eigen::Triplet<double>> entries;
  normals.for_each_entry([&](Index row, Index column, Count offset) {
    entries.emplace_back(std::max(number[row], number[column]), std::min(number[row], number[column]),
                         normals.values()[offset]);
  });
  Sparse matrix(at.layout.size(), at.layout.size());
  matrix.setFromTriplets(entries.begin(), entries.end());
  return matrix;
}

Figures run_struve(NormalEquations& normals, Solver solver) {
  const EliminationPlan& plan = normals.matrix.plan();
  Figures figures{{"flops", plan.flops}};
  const std::unique_ptr<Factor> factor = make_factor(plan, {.solver = solver});
  time_factorizations(figures, [&] { factor->factorize(normals, {}); });
  const auto invert = [&] {
    factor->invert(SquareMatrix(), [&](const InverseFront& front) { front.copy_to(normals.matrix); });
  };
  figures["inverse"] = std::min(seconds_for(invert), seconds_for(invert));
  const LargeVector<double> diagonal = normals.matrix.diagonal();
  figures["trace"] = std::accumulate(diagonal.begin(), diagonal.end(), 0.0);
  return figures;
}

/// METIS gets the station graph without the parameters' dense rows, which would only slow it down.
Figures run_orderings(const Job& job, const Start& start) {
  Unknowns unknowns;
  const BlockGraph blocks = graph_of(job, start.selection, unknowns,
                                     unknowns.number_nodes(job, start.selection, start.census, start.estimate));
  const Index station_nodes = blocks.graph.size() - static_cast<Index>(std::ranges::count_if(
                                                        unknowns.parameters, [](Index at) { return at != kNone; }));
  Figures figures;
  figures["order"] = seconds_for([&] { figures["flops"] = plan_elimination(blocks).flops; });
  Graph stations;
  for (Index node = 0; node < station_nodes; ++node) {
    for (const Index other : blocks.graph[node]) {
      if (other < station_nodes) stations.items.push_back(other);
    }
    stations.close_list();
  }
  std::vector<Index> nodes(stations.size());
  std::iota(nodes.begin(), nodes.end(), 0);
  figures["metis"] = seconds_for([&] { dissect_with_metis(stations, nodes); });
  figures["metis_flops"] = plan_elimination(blocks, Ordering::metis).flops;
  return figures;
}

Figures run_cholmod(const Linearization& at, const BlockMatrix& normals, bool stock) {
  CholmodSession session;
  session.load(normals);
  if (stock) {
    const Sparse matrix = in_input_order(at, normals);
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

Figures run_eigen(const Sparse& matrix) {
  Eigen::SimplicialLLT<Sparse> cholesky;
  Figures figures{{"order", seconds_for([&] { cholesky.analyzePattern(matrix); })}};
  time_factorizations(figures, [&] { cholesky.factorize(matrix); });
  if (cholesky.info() != Eigen::Success) throw Error("Eigen finds the matrix indefinite");
  return figures;
}

Figures run(const std::string& peer, const std::string& path) {
  const Inputs inputs(read_network(std::vector{path}), {});
  const Job job = inputs.job();
  const Start start = prepare_start(job);
  if (peer == "orderings") return run_orderings(job, start);
  const Layout layout(job, start.selection, start.census, start.estimate);
  const Linearization at(job, start.selection, layout, start.estimate);
  Assembly assembly(at, {});
  NormalEquations normals(assembly);
  if (peer == "struve-one-thread") set_thread_count(1);
  if (peer.starts_with("struve"))
    return run_struve(normals, peer == "struve-out-of-core" ? Solver::out_of_core : Solver::multifrontal);
  if (peer.starts_with("cholmod")) return run_cholmod(at, normals.matrix, peer == "cholmod-stock");
  if (peer == "eigen") return run_eigen(in_input_order(at, normals.matrix));
  if (peer == "mumps") return run_mumps(normals.matrix, MumpsTask::in_core);
  if (peer == "mumps-out-of-core") return run_mumps(normals.matrix, MumpsTask::out_of_core);
  if (peer == "mumps-inverse") return run_mumps(normals.matrix, MumpsTask::inverse);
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
