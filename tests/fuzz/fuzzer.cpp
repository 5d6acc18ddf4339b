// A libFuzzer target for the readers. STRUVE_FUZZ_FORMAT names the one to aim at; see docs/development.md.

#include "io/formats/sinex/sinex.hpp"
#include "tests/fuzz/parts.hpp"

namespace {

using struve::Format;

const Format* chosen_format() {
  const char* name = std::getenv("STRUVE_FUZZ_FORMAT");
  const std::map<std::string, const Format*> formats{{"snet", &struve::kSnetFormat},
                                                     {"gama-local", &struve::kGamaLocalFormat},
                                                     {"gama-g3", &struve::kGamaG3Format},
                                                     {"dna", &struve::kDnaFormat},
                                                     {"dynaml", &struve::kDynamlFormat},
                                                     {"geoid", &struve::kGeoidFormat},
                                                     {"matrix-market", &struve::kMatrixMarketFormat},
                                                     {"sinex", &struve::kSinexFormat},
                                                     {"geoid-grid", nullptr},
                                                     {"snap", &struve::kSnapFormat},
                                                     {"bluebook", &struve::kBluebookBFormat},
                                                     {"stations", &struve::kStationTableFormat},
                                                     {"parameters", &struve::kParameterTableFormat},
                                                     {"observations", &struve::kObservationTableFormat}};
  return name == nullptr ? nullptr : formats.at(name);
}

}  // namespace

/// The last file of the sample must look like the chosen format.
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  static const Format* const format = chosen_format();
  const std::string_view sample(reinterpret_cast<const char*>(data), size);
  const std::vector<std::string_view> files = struve::split(sample, "\f");
  try {
    if (files.empty() || (format != nullptr && !format->recognise(files.back()))) return -1;
    struve::test::read_parts(sample);
  } catch (const struve::InputError&) {  // NOLINT(bugprone-empty-catch): a refusal is a right answer
  }
  return 0;
}
