#pragma once

#include <string>

namespace struve {

/// A library that is loaded when a run first needs it, so that all other runs are spared its threads, memory and
/// start-up time. It stays until the process ends.
class SharedLibrary {
 public:
  /// Looks at the path, and then for its file name in the usual places. With `global`, the symbols are found as if it
  /// had been linked. Throws ResourceError.
  explicit SharedLibrary(const std::string& path, bool global = false);

  /// A function of the library, or of one that it loaded. Throws ResourceError.
  template <class Function>
  [[nodiscard]] Function* function(const char* name) const {
    return reinterpret_cast<Function*>(address(name));
  }

 private:
  [[nodiscard]] void* address(const char* name) const;

  void* handle_;
};

/// The function with the type that its header declares.
#define STRUVE_FUNCTION(library, name) (library).function<decltype(::name)>(#name)

}  // namespace struve
