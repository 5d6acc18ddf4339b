#include <nlohmann/json.hpp>

#include "io/results/digest.hpp"
#include "io/results/results.hpp"
#include "io/results/station_figures.hpp"
#include "solver/linear/kernels.hpp"
#include "support/resources.hpp"
#include "version.hpp"

namespace struve {
namespace {

using Json = nlohmann::ordered_json;  // it writes NaN as null

void add_tests(const Adjustment& adjustment, Json& json) {
  const Summary& summary = adjustment.summary;
  json["sigma_scale"] = summary.a_priori ? "a-priori" : "a-posteriori";
  json["global_test"] = nullptr;
  if (summary.has_global_test()) {
    json["global_test"] = {{"passed", summary.passes_global_test()},
                           {"confidence", adjustment.confidence()},
                           {"lower", summary.sigma0_lower},
                           {"upper", summary.sigma0_upper}};
  }
  json["critical"] = {{"w", summary.critical_w}, {"tau", summary.critical_tau}, {"vector", summary.critical_vector}};
  json["rejected"] = adjustment.rejections().size();
  json["checks_passed"] = adjustment.passes_checks();
  for (const auto& [name, value] : adjustment.control_relations) json["control_relations"][std::string(name)] = value;
  if (const auto& check = adjustment.verification) {
    json["verification"] = {{"method", check->method},     {"agrees", check->agrees()}, {"shift", check->shift},
                            {"solution", check->solution}, {"vpv", check->vpv},         {"errors", check->errors}};
  }
  if (const auto& test = adjustment.control_test) {
    json["control_test"] = {{"compatible", test->compatible()},
                            {"statistic", test->statistic},
                            {"critical", test->critical},
                            {"degrees_of_freedom", test->degrees_of_freedom}};
  }
  for (const auto& [observations, factor, error] : adjustment.variance_components) {
    json["variance_components"].push_back(
        {{"group", observations.name}, {"sigma_factor", std::isnan(error) ? NAN : factor}, {"error", error}});
  }
}

void add_reference(const Network& network, Json& json) {
  const Reference& reference = network.reference;
  json["frame"] = reference.frame.empty() ? Json() : Json(reference.frame);
  json["epoch"] = reference.epoch;
  json["crs"] = nullptr;
  if (const auto projection = projection_of(network))
    json["crs"] = {{"definition", reference.crs}, {"name", projection->name()}, {"unit_metres", projection->unit()}};
  json["operations"] = Json::array();
  for (const auto& [name, records] : network.operations)
    json["operations"].push_back({{"name", name}, {"records", records}});
}

void add_provenance(const Adjustment& adjustment, const RunRecord& record, Json& json) {
  json["version"] = kVersion;
  json["command"] = record.command;
  json["options"] = Json::object();
  for (const auto& [name, values] : record.options) {
    Json& option = json["options"][name] = values;
    if (values.size() < 2) option = values.empty() ? Json(true) : Json(values.front());
  }
  json["inputs"] = Json::array();
  for (const auto& sources : {distinct_sources(adjustment.network()), record.other_inputs}) {
    for (const Source& source : sources)
      json["inputs"].push_back({{"name", source.name}, {"checksum", source.checksum}});
  }
}

}  // namespace

std::string summary_json(const Adjustment& adjustment, const RunRecord& record) {
  const Summary& summary = adjustment.summary;
  const Recorder& recorder = adjustment.recorder();
  Json json{{"format_version", kResultsVersion},
            {"stations", summary.stations},
            {"observations", summary.observations},
            {"unknowns", summary.unknowns},
            {"defect", summary.defect},
            {"redundancy", summary.redundancy},
            {"vpv", summary.vpv},
            {"sigma0", summary.sigma0},
            {"iterations", summary.iterations},
            {"factorizations", recorder.factorizations},
            {"converged", summary.converged},
            {"solved", adjustment.is_solved()},
            {"solver", name_of(summary.forecast.solver)},
            {"ordering", summary.ordering == Ordering::metis ? "metis" : "geometric"},
            {"threads", thread_count()},
            {"kernels", kernels().name},
            {"factor_nonzeros", summary.factor_nonzeros},
            {"factor_flops", summary.factor_flops},
            {"peak_memory_bytes", peak_resident_bytes()},
            {"forecast_memory_bytes", summary.forecast.memory},
            {"scratch_bytes", summary.forecast.scratch_bytes},
            {"warnings", recorder.warnings}};
  for (std::size_t phase = 0; phase < kPhaseNames.size(); ++phase)
    json["seconds"][std::string(kPhaseNames[phase])] = recorder.phases[phase].seconds;
  json["seconds"]["total"] = recorder.total_seconds;
  if (const auto& ellipsoid = adjustment.network().ellipsoid)
    json["ellipsoid"] = {{"a", ellipsoid->semi_major_axis()}, {"e2", ellipsoid->eccentricity_squared()}};
  json["axes"] = adjustment.network().axes.letters();
  add_reference(adjustment.network(), json);
  add_tests(adjustment, json);
  add_provenance(adjustment, record, json);
  return json.dump(1, ' ', false, Json::error_handler_t::replace) + '\n';
}

}  // namespace struve
