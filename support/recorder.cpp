#include "support/recorder.hpp"

#include <algorithm>

#include "support/resources.hpp"

namespace struve {

void Recorder::warn(std::string warning) {
  if (std::ranges::find(warnings, warning) != warnings.end()) return;
  if (on_warning) on_warning(warning);
  warnings.push_back(std::move(warning));
}

void Recorder::book(Phase phase, double seconds) {
  PhaseRecord& record = phases[static_cast<std::size_t>(phase)];
  record = {record.seconds + seconds, peak_resident_bytes()};
}

}  // namespace struve
