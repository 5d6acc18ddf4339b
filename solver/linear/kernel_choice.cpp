#include <cstdlib>
#include <string_view>

#include "solver/linear/kernels.hpp"

namespace struve {

extern const Kernels kBaselineKernels;
extern const Kernels kAvx2Kernels;
extern const Kernels kAvx512Kernels;

namespace {

const Kernels& choose_kernels() {
#ifdef __x86_64__
  const char* wish = std::getenv("STRUVE_KERNELS");
  const std::string_view limit = wish == nullptr ? "" : wish;
  const bool avx2 = limit != "baseline" && __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
  if (avx2) return limit != "avx2" && __builtin_cpu_supports("avx512f") ? kAvx512Kernels : kAvx2Kernels;
#endif
  return kBaselineKernels;
}

}  // namespace

const Kernels& kernels() {
  static const Kernels& chosen = choose_kernels();
  return chosen;
}

}  // namespace struve
