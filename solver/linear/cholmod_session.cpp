#include "solver/linear/cholmod_session.hpp"

#include <sys/mman.h>
#include <sys/resource.h>

#include <cstdlib>
#include <optional>

#include "library_paths.hpp"

namespace struve {
namespace {

/// The code of CHOLMOD and OpenBLAS, and the buffer of 128 MiB that OpenBLAS maps for one thread.
constexpr std::size_t kAddressBytes = std::size_t{192} << 20;

bool is_limited(int resource) {
  rlimit limit{};
  return getrlimit(resource, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY;
}

/// OpenBLAS tries for ever to map its buffers. So under a limit it gets one thread, and takes that thread's buffer at
/// once, while the room is known to be there.
SharedLibrary load_within_limit() {
  void* room = mmap(nullptr, kAddressBytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (room == MAP_FAILED)
    throw ResourceError("the memory limit (ulimit) leaves no room for CHOLMOD's BLAS; try --solver multifrontal");
  munmap(room, kAddressBytes);

  constexpr const char* kThreads = "OPENBLAS_NUM_THREADS";
  const char* given = std::getenv(kThreads);
  const std::optional<std::string> before = given != nullptr ? std::optional<std::string>(given) : std::nullopt;
  setenv(kThreads, "1", 1);
  const SharedLibrary library(STRUVE_CHOLMOD_LIBRARY, true);
  before ? setenv(kThreads, before->c_str(), 1) : unsetenv(kThreads);

  const int one = 1;
  double entry = 1;
  int status = 0;
  library.function<void(const char*, const int*, double*, const int*, int*, std::size_t)>("dpotrf_")("L", &one, &entry,
                                                                                                     &one, &status, 1);
  return library;
}

}  // namespace

const SharedLibrary& cholmod_library() {
  static const SharedLibrary library = is_limited(RLIMIT_AS) || is_limited(RLIMIT_DATA)
                                           ? load_within_limit()
                                           : SharedLibrary(STRUVE_CHOLMOD_LIBRARY, true);
  return library;
}

}  // namespace struve
