// A libFuzzer target for the readers. STRUVE_FUZZ_FORMAT names the one to aim at; see docs/development.md.

#include "io/formats/reading.hpp"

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
                                                     {"stations", &struve::kStationTableFormat},
                                                     {"observations", &struve::kObservationTableFormat}};
  return name == nullptr ? nullptr : formats.at(name);
}

}  // namespace

/// A form feed parts the files of one network. The last must look like the chosen format.
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  static const Format* const format = chosen_format();
  std::vector<struve::Input> inputs;
  for (const std::string_view text : struve::split({reinterpret_cast<const char*>(data), size}, "\f"))
    inputs.push_back(struve::Input::text("input", std::string(text)));
  try {
    if (inputs.empty() || (format != nullptr && !format->recognise(*inputs.back().contents))) return -1;
    struve::read_network(inputs);
  } catch (const struve::InputError&) {  // NOLINT(bugprone-empty-catch): a refusal is a right answer
  }
  return 0;
}
