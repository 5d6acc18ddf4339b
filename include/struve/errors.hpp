#pragma once

#include <stdexcept>

namespace struve {

/// Base of everything the library throws. The message is complete and meant for the user.
struct Error : std::runtime_error {
  using std::runtime_error::runtime_error;
};

/// Wrong usage or input. The message has one line for each fault, as `file:line: cause`.
struct InputError : Error {
  using Error::Error;
};

/// The network is valid but has no solution.
struct UnsolvableError : Error {
  using Error::Error;
};

/// Too little memory or disk, or a failed read or write.
struct ResourceError : Error {
  using Error::Error;
};

}  // namespace struve
