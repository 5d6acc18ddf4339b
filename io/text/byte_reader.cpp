#include "io/text/byte_reader.hpp"

#include <fmt/core.h>
#include <xxhash.h>
#include <zlib.h>

#include <cstring>
#include <filesystem>

#include "struve/errors.hpp"

namespace struve {
namespace {

using GzipFile = std::unique_ptr<gzFile_s, decltype(&gzclose)>;

GzipFile open_file(const std::string& path) {
  GzipFile file(gzopen(path.c_str(), "rbe"), gzclose);
  if (!file) throw InputError(fmt::format("{}: cannot be read: {}", path, std::strerror(errno)));
  return file;
}

std::size_t read_file(gzFile file, std::span<char> buffer) {
  const int count = gzread(file, buffer.data(), static_cast<unsigned>(buffer.size()));
  int status = Z_OK;
  const char* message = gzerror(file, &status);
  if (status == Z_ERRNO) throw ResourceError(message);
  if (status != Z_OK) throw InputError("the gzip data is damaged or cut off");
  return static_cast<std::size_t>(count);
}

}  // namespace

Input Input::file(const std::string& path) {
  std::error_code failure;
  const auto status = std::filesystem::status(path, failure);
  if (failure) throw InputError(fmt::format("{}: cannot be read: {}", path, failure.message()));
  if (std::filesystem::is_directory(status)) throw InputError(path + ": is a directory, not a file");
  if (std::filesystem::is_regular_file(status)) return {path, nullptr};
  if (!std::filesystem::is_fifo(status)) throw InputError(path + ": is neither a file nor a pipe");
  const GzipFile pipe = open_file(path);
  std::string contents;
  std::string piece(1 << 16, '\0');
  while (const std::size_t count = read_file(pipe.get(), piece))
    contents.append(piece, 0, count);  // NOLINT(bugprone-infinite-loop)
  return text(path, std::move(contents));
}

Input Input::text(std::string name, std::string contents) {
  return {std::move(name), std::make_shared<std::string>(std::move(contents))};
}

struct ByteReader::State {
  Input input;
  GzipFile file{nullptr, gzclose};
  std::size_t size = 0;
  std::size_t position = 0;
  std::unique_ptr<XXH64_state_t, decltype(&XXH64_freeState)> hash{XXH64_createState(), XXH64_freeState};
};

ByteReader::ByteReader(const Input& input) : state_(std::make_unique<State>()) {
  state_->input = input;
  if (!input.contents) state_->file = open_file(input.name);
  state_->size = input.contents ? input.contents->size() : std::filesystem::file_size(input.name);
  XXH64_reset(state_->hash.get(), 0);
}

ByteReader::~ByteReader() = default;

std::size_t ByteReader::read(std::span<char> buffer) {
  State& state = *state_;
  const std::size_t count = state.file ? read_file(state.file.get(), buffer)
                                       : state.input.contents->copy(buffer.data(), buffer.size(), state.position);
  state.position = state.file ? static_cast<std::size_t>(gzoffset(state.file.get())) : state.position + count;
  XXH64_update(state.hash.get(), buffer.data(), count);
  return count;
}

double ByteReader::fraction_read() const {
  return static_cast<double>(state_->position + 1) / static_cast<double>(state_->size + 1);
}

std::string ByteReader::checksum() const { return fmt::format("xxh64:{:016x}", XXH64_digest(state_->hash.get())); }

}  // namespace struve
