#include "io/formats/snap/file_chain.hpp"

#include <fmt/format.h>

#include <filesystem>

namespace struve::snap {
namespace {

namespace fs = std::filesystem;

// Far beyond any job. Files that each name the next twice would otherwise take for ever without any loop.
constexpr std::size_t kDeepestChain = 32;
constexpr Count kMostFiles = 20000;

/// Each part that does not exist is replaced by the one entry, if there is one, that differs only in case.
fs::path in_any_case(fs::path folder, const fs::path& name) {
  std::error_code error;
  for (const fs::path& part : name) {
    std::vector<fs::path> alike;
    if (!fs::exists(folder / part, error)) {
      for (fs::directory_iterator entry(folder / ".", error), end; !error && entry != end; entry.increment(error)) {
        if (is_word(entry->path().filename().string(), lower_case(part.string())))
          alike.push_back(entry->path().filename());
      }
    }
    folder /= alike.size() == 1 ? alike[0] : part;
  }
  return folder;
}

}  // namespace

FileChain::FileChain(Reading& reading)
    : reading_(reading), open_{reading.builder.network().sources[reading.builder.place().source].name} {}

std::optional<Input> FileChain::find(std::string_view name, std::string_view extension, const std::string& near) const {
  if (const std::vector<Input>& named = reading_.options.named; !named.empty()) {
    const auto found = std::ranges::find(named, name, &Input::name);
    return found == named.end() ? std::nullopt : std::optional(*found);
  }
  std::string path(name);
  std::ranges::replace(path, '\\', '/');
  const std::string current = reading_.builder.network().sources[reading_.builder.place().source].name;
  for (const bool exactly : {true, false}) {
    for (const std::string& neighbour : {current, open_.front(), near.empty() ? current : near}) {
      for (const std::string& whole : {path, path + std::string(extension)}) {
        const fs::path folder = fs::path(neighbour).parent_path();
        const fs::path found = exactly ? folder / whole : in_any_case(folder, whole);
        if (std::error_code error; fs::is_regular_file(found, error)) return Input::file(found.string());
      }
    }
  }
  return std::nullopt;
}

Input FileChain::require(std::string_view name, std::string_view extension) const {
  if (const auto input = find(name, extension)) return *input;
  throw InputError(fmt::format("the file {} is not found", quote(name)));
}

void FileChain::read(const Input& input, const std::function<void(Words&)>& visit) {
  const auto again = std::ranges::find_if(open_, [&](const std::string& name) {
    std::error_code error;
    return name == input.name || (!input.contents && fs::equivalent(name, input.name, error));
  });
  if (again != open_.end()) {
    throw InputError(
        fmt::format("the files name each other in a loop: {}, {}", fmt::join(again, open_.end(), ", "), input.name));
  }
  if (open_.size() > kDeepestChain || ++files_read_ > kMostFiles) {
    reading_.builder.fault("the job includes too many files, or too deeply");
    reading_.builder.throw_faults();
  }
  open_.push_back(input.name);
  reading_.read_named(input, [&](TextReader& text) {
    Lines lines(text, reading_);
    while (const auto line = lines.next()) {
      Words words(*line, reading_.numbers);
      reading_.builder.attempt([&] { visit(words); });
    }
  });
  open_.pop_back();
}

}  // namespace struve::snap
