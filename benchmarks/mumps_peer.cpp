#include <dmumps_c.h>

#include "benchmarks/peers.hpp"
#include "struve/errors.hpp"

namespace struve::benchmark {
namespace {

class Mumps {
 public:
  Mumps() {
    data.sym = 1;  // positive definite
    data.par = 1;
    data.comm_fortran = -987654;
    run(-1);
    for (const int stream : {1, 2, 3}) control(stream) = -1;
  }
  Mumps(const Mumps&) = delete;
  Mumps& operator=(const Mumps&) = delete;
  ~Mumps() {
    data.job = -2;
    dmumps_c(&data);
  }

  int& control(int number) { return data.icntl[number - 1]; }
  void run(int job) {
    data.job = job;
    dmumps_c(&data);
    if (data.infog[0] < 0) throw Error("MUMPS failed with status " + std::to_string(data.infog[0]));
  }

  DMUMPS_STRUC_C data{};
};

}  // namespace

Figures run_mumps(const BlockMatrix& matrix, MumpsTask task) {
  std::vector<int> rows;
  std::vector<int> columns;
  std::vector<double> values;
  matrix.for_each_entry([&](Index row, Index column, Count offset) {
    rows.push_back(row + 1);
    columns.push_back(column + 1);
    values.push_back(matrix.values()[offset]);
  });
  std::vector<int> counting(matrix.plan().unknown_count() + 1);
  std::iota(counting.begin(), counting.end(), 1);
  Mumps mumps;
  DMUMPS_STRUC_C& data = mumps.data;
  data.n = matrix.plan().unknown_count();
  data.nnz = std::ssize(values);
  data.irn = rows.data();
  data.jcn = columns.data();
  data.a = values.data();
  data.perm_in = counting.data();
  mumps.control(7) = 1;  // the given order
  mumps.control(8) = 0;  // no scaling
  mumps.control(22) = task == MumpsTask::out_of_core ? 1 : 0;
  std::ranges::copy(".", static_cast<char*>(data.ooc_tmpdir));
  Figures figures{{"order", seconds_for([&] { mumps.run(1); })}};
  time_factorizations(figures, [&] { mumps.run(2); });
  if (task != MumpsTask::inverse) return figures;

  std::vector<double> diagonal(matrix.plan().unknown_count());
  data.nrhs = data.nz_rhs = data.lrhs = matrix.plan().unknown_count();
  data.irhs_ptr = data.irhs_sparse = counting.data();
  data.rhs_sparse = diagonal.data();
  mumps.control(30) = 1;
  figures["inverse"] = INFINITY;
  for (const int block : {64, 256}) {
    mumps.control(27) = block;
    figures["inverse"] = std::min(figures["inverse"], seconds_for([&] { mumps.run(3); }));
  }
  figures["trace"] = std::accumulate(diagonal.begin(), diagonal.end(), 0.0);
  return figures;
}

}  // namespace struve::benchmark
