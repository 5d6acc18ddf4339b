#include "io/text/ledger.hpp"

#include <fmt/core.h>
#include <fnmatch.h>
#include <sys/stat.h>
#include <xxhash.h>

#include <algorithm>
#include <cstring>
#include <fstream>
#include <utility>
#include <vector>

#include "struve/errors.hpp"

namespace struve {
namespace {

namespace fs = std::filesystem;

constexpr std::size_t kDigits = 32;

/// Release 1.0 kept no ledger, so its files are known by how they begin. A new kind of file needs no line here.
struct Signature {
  const char* name;       // a pattern of the shell
  const char* beginning;  // likewise
  bool is_result = false;
};

constexpr const char* kSummary = "summary.json";
constexpr const char* kPage = "report.html";
constexpr const char* kStations =
    "id,status,x,y,z,lat,lon,h,sigma_x,sigma_y,sigma_z,sigma_north,sigma_east,sigma_up,local_*";
constexpr const char* kFeatures = R"({"type":"FeatureCollection","features":\[*)";

constexpr std::array kSignatures = std::to_array<Signature>({
    {kSummary, "{\n \"format_version\": 1,\n \"stations\": *\n \"unknowns\": *"},
    {kPage, "<!DOCTYPE html>\n*<title>struve report</title>*", true},
    {"report.txt", "struve *: least-squares adjustment\n*", true},
    {"stations.csv", kStations, true},
    {"observations.csv", "id,type,from,to,status,observed,adjusted,residual,redundancy,standardized,*", true},
    {"parameters.csv", "id,value,sigma,kind,status*", true},
    {"pairs.csv", "from,to,distance,sigma_along,sigma_across,relative,*", true},
    {"rejections.csv", "id,type,from,to,reason,statistic,residual,*", true},
    {"blocks.csv", "block,level,parent,stations,observations,inner_unknowns,*", true},
    {"variance_components.csv", "group,observations,redundancy,sigma_factor,*", true},
    {"control.csv", "id,verdict,statistic,critical,degrees_of_freedom,*", true},
    {"covariance.csv", "[in][do]*,*.[neu][oap]*", true},  // id or not-converged; north, east or up
    {"correlation.csv", "[in][do]*,*.[neu][oap]*", true},
    {"functions.csv", "function,sigma,status*", true},
    {"stations.geojson", kFeatures, true},
    {"ellipses.geojson", kFeatures, true},
    {"observations.geojson", kFeatures, true},
    {"junctions.solution", "struve-solution 1\n*", true},
    {"Makefile", "# make -j         reduces the blocks, joins them and solves back*"},
    {"block-*.snet", "struve-network 1\ntitle \"Block * of *"},
    {"block-*.csv", kStations},
    {"*.buffer", "struve-buffer *"},
    {"components.csv", "component,first_station,stations,fixed,observations*"},
    {"loops.csv", "type,closed_by,sections,misclosure,*"},
    {"orientations.csv", "series,station,orientation,unit*"},
    {"misclosures.csv", "id,type,from,to,status,observed,misclosure,*"},
    {"shifts.csv", "id,shift,shift_north,shift_east,shift_up,standardized,significant,*"},
    {"figures.csv", "first,second,third,fourth,shape,misclosure*"},
    {"corrections.csv", "id,type,from,to,observed,adjusted,residual*"},
    {"rows.csv", "row,id,type,from,to*"},
    {"unknowns.csv", "column,id,component*"},
    {"[ANTC].mtx", "%%MatrixMarket matrix coordinate real *"},
    {"[lb].mtx", "%%MatrixMarket matrix array real general\n*"},
    {"*.truth.csv", "id,x,y,z,lat,lon,h*"},
    {"*.truth-parameters.csv", "id,value*"},
    {"*.stn", "!#=DNA 3.01 STN    01.01.2020       GDA2020    01.01.2020 *\n1  *"},
    {"*.msr", "!#=DNA 3.01 MSR    01.01.2020       GDA2020    01.01.2020 *\nG 1  *"},
});

/// The summary is written last. A result that is younger by more than a copy of the folder explains was edited.
constexpr std::chrono::seconds kCopyingTime{10};

/// A file that may not be read reads as empty. Any other failure says nothing of whose it is, and ends the run.
std::ifstream open_to_read(const fs::path& path) {
  std::ifstream file(path, std::ios::binary);
  if (const int error = errno; !file && error != ENOENT && error != EACCES)
    throw ResourceError(fmt::format("cannot read {}: {}", path.string(), std::strerror(error)));
  return file;
}

/// The signature that the file has, or null.
const Signature* signature_of(const fs::path& path) {
  std::error_code absent;
  if (!fs::is_regular_file(path, absent)) return nullptr;
  std::array<char, 1024> beginning{};
  open_to_read(path).read(beginning.data(), beginning.size() - 1);
  const auto* found = std::ranges::find_if(kSignatures, [&](const Signature& own) {
    return fnmatch(own.name, path.filename().c_str(), 0) == 0 && fnmatch(own.beginning, beginning.data(), 0) == 0;
  });
  return found == kSignatures.end() ? nullptr : found;
}

}  // namespace

Fingerprint::Fingerprint() : state_(XXH3_createState(), XXH3_freeState) {
  if (!state_) throw std::bad_alloc();
  XXH3_128bits_reset(state_.get());
}

void Fingerprint::add(std::string_view bytes) { XXH3_128bits_update(state_.get(), bytes.data(), bytes.size()); }

std::string Fingerprint::text() const {
  const XXH128_hash_t hash = XXH3_128bits_digest(state_.get());
  return fmt::format("{:016x}{:016x}", hash.high64, hash.low64);
}

Ledger::Ledger(const fs::path& directory) {
  if (std::error_code absent; !fs::is_regular_file(directory / kName, absent)) return;
  std::ifstream file = open_to_read(directory / kName);
  for (std::string line; std::getline(file, line);) {
    if (line.find("  ") == kDigits) set(line.substr(kDigits + 2), line.substr(0, kDigits));
  }
}

void Ledger::set(const std::string& name, const std::string& fingerprint) {
  if (fingerprint.empty()) {
    fingerprints_.erase(name);
  } else {
    fingerprints_[name] = fingerprint;
  }
}

std::string Ledger::text() const {
  std::string text;
  for (const auto& [name, fingerprint] : fingerprints_) text += fmt::format("{}  {}\n", fingerprint, name);
  return text;
}

Ledgers::Stamp Ledgers::stamp_of(const fs::path& path) {
  struct stat status {};
  stat(path.c_str(), &status);
  return {static_cast<Count>(status.st_ino), status.st_size, status.st_ctim.tv_sec, status.st_ctim.tv_nsec};
}

const Ledger& Ledgers::of(const fs::path& directory) {
  auto& [stamp, ledger] = ledgers_[directory];
  if (const Stamp now = stamp_of(directory / Ledger::kName); std::exchange(stamp, now) != now)
    ledger = Ledger(directory);
  return ledger;
}

const std::string& Ledgers::fingerprint(const fs::path& path) {
  auto& [stamp, text] = fingerprints_[path];
  if (const Stamp now = stamp_of(path); std::exchange(stamp, now) == now) return text;
  Fingerprint sum;
  std::vector<char> piece(1 << 17);
  std::ifstream file = open_to_read(path);
  while (file.read(piece.data(), std::ssize(piece)).gcount() > 0)
    sum.add({piece.data(), static_cast<std::size_t>(file.gcount())});
  text = file.eof() ? sum.text() : "";
  return text;
}

bool Ledgers::is_as_listed(const fs::path& path) {
  const Ledger& ledger = of(path.parent_path());
  return ledger.lists(path.filename()) && ledger.at(path.filename()) == fingerprint(path);
}

bool Ledgers::is_unlisted_output(const fs::path& path) {
  const Signature* signature = signature_of(path);
  if (signature == nullptr) return false;
  const fs::path directory = path.parent_path();
  if (!signature->is_result && path.filename() != kSummary) return !of(directory).lists(path.filename());

  // Results count only as a set that the ledger does not know: a lone stations.csv is a user's copy.
  if (signature_of(directory / kSummary) == nullptr) return false;
  if (of(directory).lists(kSummary) && (is_as_listed(directory / kSummary) || is_as_listed(directory / kPage)))
    return false;
  std::error_code absent;
  return fs::last_write_time(path, absent) <= fs::last_write_time(directory / kSummary, absent) + kCopyingTime;
}

Origin Ledgers::origin(const fs::path& path) {
  std::error_code absent;
  if (!fs::exists(path, absent) || fs::is_empty(path, absent)) return Origin::struve;
  if (is_as_listed(path) || is_unlisted_output(path)) return Origin::struve;
  return of(path.parent_path()).lists(path.filename()) ? Origin::changed : Origin::user;
}

}  // namespace struve
