#include "solver/quality/analysis.hpp"

namespace struve {

Analysis analyse(Solution solution) {
  Analysis analysis{.solution = std::move(solution)};
  System& system = *analysis.solution.system;
  Problem& problem = system.problem;
  BlockMatrix& matrix = system.normals->matrix;
  LargeVector<std::array<float, 2>> local;
  {
    const PhaseTimer timer(problem.recorder, Phase::statistics);
    system.misclosures = {};
    analysis.solution.iteration.step = {};
    local = local_errors(system);
  }
  {
    const PhaseTimer timer(problem.recorder, Phase::inverse);
    analysis.solution.datum->prepare_cofactors();
    system.factor->invert_on_pattern(matrix, analysis.solution.outer_cofactors);
    analysis.solution.datum->transform(matrix);
  }
  const PhaseTimer timer(problem.recorder, Phase::statistics);
  report(problem.options.factor.progress, "testing observations");
  analysis.stations = station_errors(system, local);
  for (Index parameter = 0; parameter < size_of(system.unknowns.parameters); ++parameter) {
    const Index at = system.unknowns.parameters[parameter];
    const bool estimated = at != kNone && !problem.undetermined_parameters[parameter];
    analysis.parameter_errors.push_back(estimated ? std::sqrt(std::max(matrix.values()[matrix.column_offset(at)], 0.0))
                                                  : NAN);
  }
  analysis.reliability = assess_observations(analysis.solution);
  return analysis;
}

}  // namespace struve
