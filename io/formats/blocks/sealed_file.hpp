#pragma once

// The envelope of buffer and solution files: a line with the kind and version, a line of JSON, little-endian doubles,
// and a last line with the XXH64 of all before it. See docs/formats/buffer.md.

#include <fstream>
#include <nlohmann/json.hpp>

#include "io/text/output_files.hpp"

struct XXH64_state_s;

namespace struve {

/// What to say of a text that begins like one of these files; empty for any other.
std::string describe_sealed(std::string_view beginning);

class Checksum {
 public:
  Checksum();
  void add(std::string_view bytes);
  [[nodiscard]] std::string line() const;

 private:
  std::shared_ptr<XXH64_state_s> state_;
};

class SealedWriter {
 public:
  SealedWriter(OutputFile& file, std::string_view kind, int version, const nlohmann::json& header);
  void write(std::span<const double> numbers);
  void seal() { file_.write(checksum_.line()); }

 private:
  void put(std::string_view bytes);
  OutputFile& file_;
  Checksum checksum_;
};

/// Checks the whole file first. Throws InputError for one that is of another kind, newer, cut off or changed.
class SealedReader {
 public:
  /// Hears the bytes of the header before that is parsed.
  using Check = std::function<void(Count)>;

  SealedReader(const std::string& path, std::string_view kind, int newest_version, const Check& check = {});

  /// The next numbers. Throws InputError if there are not so many.
  std::vector<double> read(Count count);
  void skip(Count count);

  /// Runs `parse`, and makes an InputError of any fault that it meets in the header.
  template <class Parse>
  auto guarded(const Parse& parse) {
    try {
      return parse();
    } catch (const nlohmann::json::exception& error) {
      fail(std::string("the header is not valid: ") + error.what());
    }
  }
  [[noreturn]] void fail(std::string_view cause) const;

  int version = 0;
  nlohmann::json header;
  std::string checksum;

 private:
  void take(Count count);
  std::string path_;
  std::ifstream file_;
  Count numbers_left_ = 0;
};

}  // namespace struve
