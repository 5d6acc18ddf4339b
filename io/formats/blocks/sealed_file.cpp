#include "io/formats/blocks/sealed_file.hpp"

#include <fmt/core.h>
#include <xxhash.h>

#include "io/text/words.hpp"
#include "struve/errors.hpp"

namespace struve {

static_assert(std::endian::native == std::endian::little);

Checksum::Checksum() : state_(XXH64_createState(), XXH64_freeState) { XXH64_reset(state_.get(), 0); }

void Checksum::add(std::string_view bytes) { XXH64_update(state_.get(), bytes.data(), bytes.size()); }

std::string Checksum::line() const { return fmt::format("\n{:016x}\n", XXH64_digest(state_.get())); }

SealedWriter::SealedWriter(OutputFile& file, std::string_view kind, int version, const nlohmann::json& header)
    : file_(file) {
  put(fmt::format("{} {}\n{}\n", kind, version, header.dump(-1, ' ', false, nlohmann::json::error_handler_t::replace)));
}

void SealedWriter::write(std::span<const double> numbers) {
  put({reinterpret_cast<const char*>(numbers.data()), numbers.size_bytes()});
}

void SealedWriter::put(std::string_view bytes) {
  checksum_.add(bytes);
  file_.write(bytes);
}

std::string describe_sealed(std::string_view beginning) {
  if (beginning.starts_with("struve-buffer ")) return "a buffer, which `struve join` takes";
  if (beginning.starts_with("struve-solution "))
    return "a solution of junctions; `struve back-solve` takes its folder as --junctions";
  for (const char* kind : {"plan ", "order ", "cycle ", "state ", "block-results "}) {
    if (beginning.starts_with(std::string("struve-") + kind)) return "a file that the steps of `make` hand each other";
  }
  return {};
}

SealedReader::SealedReader(const std::string& path, std::string_view kind, int newest_version, const Check& check)
    : path_(path), file_(path, std::ios::binary) {
  if (!file_ || !std::filesystem::is_regular_file(path))
    throw InputError(path + ": there is no such file, or it cannot be read");
  std::string piece(64, '\0');
  file_.read(piece.data(), std::ssize(piece));
  const std::vector<std::string_view> words = split(std::string_view(piece).substr(0, piece.find('\n')));
  if (words.size() != 2 || words[0] != kind) {
    const std::string other = piece.starts_with("struve-network") ? "a network; `struve reduce` makes a buffer of it"
                                                                  : describe_sealed(piece);
    fail(fmt::format("this is not a {} file{}{}", kind, other.empty() ? "" : " but ", other));
  }
  for (version = newest_version; version > 0 && words[1] != std::to_string(version);) --version;
  if (version == 0)
    fail(fmt::format("its format version is {}, and this struve reads up to {}", quote(words[1]), newest_version));

  Checksum sum;
  const Count body = static_cast<Count>(std::filesystem::file_size(path)) - std::ssize(sum.line());
  file_.clear();
  file_.seekg(0);
  for (Count left = body; left > 0; left -= std::ssize(piece)) {
    piece.resize(std::min<Count>(left, 1 << 20));
    file_.read(piece.data(), std::ssize(piece));
    sum.add(piece);
  }
  piece.resize(sum.line().size());
  if (!file_.read(piece.data(), std::ssize(piece)) || piece != sum.line())
    fail("the checksum does not match: the file is cut off or was changed");
  checksum = trim(piece);

  file_.seekg(0);
  std::getline(file_, piece);
  if (const auto start = file_.tellg(); check) {
    check(file_.ignore(std::numeric_limits<std::streamsize>::max(), '\n').gcount());
    file_.seekg(start);
  }
  std::getline(file_, piece);
  numbers_left_ = (body - file_.tellg()) / Count{sizeof(double)};
  header = guarded([&] { return nlohmann::json::parse(piece); });
}

void SealedReader::take(Count count) {
  if (count < 0 || count > numbers_left_) fail("it has fewer numbers than its header says");
  numbers_left_ -= count;
}

std::vector<double> SealedReader::read(Count count) {
  take(count);
  std::vector<double> numbers(count);
  if (!file_.read(reinterpret_cast<char*>(numbers.data()), count * Count{sizeof(double)}))
    throw ResourceError("cannot read " + path_);
  return numbers;
}

void SealedReader::skip(Count count) {
  take(count);
  file_.seekg(count * Count{sizeof(double)}, std::ios::cur);
}

void SealedReader::fail(std::string_view cause) const { throw InputError(fmt::format("{}:1: {}", path_, cause)); }

}  // namespace struve
