#include "support/shared_library.hpp"

#include <dlfcn.h>

#include "struve/errors.hpp"

namespace struve {

SharedLibrary::SharedLibrary(const std::string& path, bool global) {
  const int mode = RTLD_LAZY | (global ? RTLD_GLOBAL : RTLD_LOCAL);
  const std::string name = path.substr(path.rfind('/') + 1);
  handle_ = dlopen(path.c_str(), mode);
  if (handle_ == nullptr) handle_ = dlopen(name.c_str(), mode);
  if (handle_ == nullptr) throw ResourceError("this run needs " + name + ", which cannot be loaded: " + dlerror());
}

void* SharedLibrary::address(const char* name) const {
  void* found = dlsym(handle_, name);
  if (found == nullptr) throw ResourceError(dlerror());
  return found;
}

}  // namespace struve
