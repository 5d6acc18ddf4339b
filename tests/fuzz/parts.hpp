#pragma once

#include "io/formats/reading.hpp"

namespace struve::test {

/// Reads a sample of the corpus, in which a form feed parts the files of one network. If the last is a SNAP job, the
/// others are the files that it names as 1, 2 and so on. Nothing is read from the disk.
inline Network read_parts(std::string_view sample) {
  ReadOptions options;
  for (const std::string_view text : split(sample, "\f"))
    options.named.push_back(Input::text(std::to_string(options.named.size() + 1), std::string(text)));
  const std::span<const Input> files = options.named;
  return read_network(!files.empty() && kSnapFormat.recognise(*files.back().contents) ? files.last(1) : files, options);
}

}  // namespace struve::test
