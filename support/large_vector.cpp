#include "support/large_vector.hpp"

#include <sys/mman.h>

#include <new>

namespace struve {
namespace {

constexpr std::align_val_t kCacheLine{64};
constexpr std::size_t kHugePage = std::size_t{2} << 20;
#ifdef STRUVE_SANITIZE
constexpr std::size_t kMappedFrom = SIZE_MAX;  // the sanitizers watch the heap, not mappings
#else
constexpr std::size_t kMappedFrom = std::size_t{256} << 10;
#endif

}  // namespace

Region::~Region() {
  if (bytes_ >= kMappedFrom) {
    munmap(data_, bytes_);
  } else {
    ::operator delete(data_, kCacheLine);
  }
}

void Region::grow(std::size_t bytes) {
  void* grown = nullptr;
  if (bytes < kMappedFrom) {
    grown = std::memset(::operator new(bytes, kCacheLine), 0, bytes);
  } else {
    const bool huge = bytes >= 2 * kHugePage;
    if (huge) bytes = round_up(bytes, kHugePage);  // the kernel aligns only whole multiples
    grown = bytes_ >= kMappedFrom
                ? mremap(data_, bytes_, bytes, MREMAP_MAYMOVE)
                : mmap(nullptr, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (grown == MAP_FAILED) throw std::bad_alloc();
    if (huge) madvise(grown, bytes, MADV_HUGEPAGE);
  }
  if (bytes_ > 0 && bytes_ < kMappedFrom) {
    std::memcpy(grown, data_, bytes_);
    ::operator delete(data_, kCacheLine);
  }
  data_ = grown;
  bytes_ = bytes;
}

}  // namespace struve
