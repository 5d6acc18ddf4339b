#pragma once

#include "io/text/byte_reader.hpp"

namespace struve {

/// For an input that is not in memory: the path by which it can be opened again, which a pipe's own name is not.
inline std::string stored_path(const Input& input) {
  return input.copy ? "/proc/self/fd/" + std::to_string(fileno(input.copy.get())) : input.name;
}

}  // namespace struve
