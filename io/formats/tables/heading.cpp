#include "io/formats/tables/heading.hpp"

#include <algorithm>
#include <map>

#include "io/text/words.hpp"
#include "support/lists.hpp"

namespace struve::tables {
namespace {

/// On each line: what the words behind the colon mean. The first line's add nothing.
constexpr std::string_view kLexicon = R"(
: grid coord coords coordinate coordinates of the in approx approximate local measured mean geodetic geocentric ecef
: utm mga wgs nad etrs gda spc axis circle dev deviation decimal dd is
station: station stn sta stat standpoint
point: point pt pnt p mark marker benchmark bm peg node vertex site
id: id no nr num number ident identifier
name: name label
description: description desc descr feature
code: code
remark: remark remarks note notes comment comments
role: role status constraint constraints
fixed: fixed fix held hold known control ctrl
north: north northing northings n
east: east easting eastings e
south: south
west: west w
north south: ns
east west: ew
hemisphere: hemisphere hemi hem
geoid: geoid undulation separation sep
up: up u
x: x xx
y: y yy
z: z zz
x y: xy
x z: xz
y z: yz
latitude: latitude lat
longitude: longitude lon long lng
h: h
ht: ht
height: height hgt
elevation: elevation elev el rl altitude alt orthometric ortho ahd navd msl
ellipsoidal: ellipsoidal ellipsoid ellip ell
level: level levelled leveled levelling leveling reduced
at: at occupied occ
from: from
to: to
instrument: instrument inst instr
instrument height: hi ih
target: target tgt targ prism reflector rod
target height: th hr
backsight: backsight bs back left
foresight: foresight fs fore
right: right
sight: sight
type: type kind
value: value val observed observation obs reading measurement
sigma: sigma sig stdev stddev std standard stderr error err precision accuracy uncertainty
sigma x: sx
sigma y: sy
sigma z: sz
sd: sd
covariance: covariance cov variance var
covariance x: cxx
covariance y: cyy
covariance z: czz
covariance x y: cxy
covariance x z: cxz
covariance y z: cyz
correlation: correlation corr rho
correlation x y: rxy
correlation x z: rxz
correlation y z: ryz
unit: unit units
series: series set setup round
direction: direction dir
horizontal: horizontal horiz horz hor hz
angle: angle ang
horizontal angle: ha har hza hcr
angle right: ar
azimuth: azimuth az azi azim bearing brg
distance: distance dist
length: length len
horizontal distance: hd
slope: slope slant s
zenith: zenith zen za zd
vertical: vertical vert
v: v
vertical angle: va
vertical distance: vd
delta: delta difference diff d
delta h: dh
delta x: dx
delta y: dy
delta z: dz
face: face face1 face2 f1 f2 fl fr
use: use used enabled active include
ignore: ignore ignored exclude excluded omit disabled reject rejected
frame: frame
reference: reference ref
epoch: epoch
date: date
scale: scale
constant: constant
orientation: orientation
refraction: refraction
transformation: transformation
kappa: kappa
collimation: collimation
astro: astro
meridian: meridian
group: group
key: key
correlations: correlations
surface: surface
xi: xi
eta: eta
)";

constexpr std::string_view kUnits = R"(
m: m metre metres meter meters
mm: mm millimetre millimetres millimeter millimeters
cm: cm
km: km
ft: ft feet foot ift int intl international
usft: usft ftus sft usfeet us survey
gon: gon gons grad grads
deg: deg degree degrees
dms: dms
packed: packed
hp: hp mmss ddmmss dddmmss
arcsec: arcsec arcsecs arcseconds
sec: sec secs second seconds
min: min mins minute minutes
cc: cc
mgon: mgon
ppm: ppm
)";

using Dictionary = std::map<std::string_view, std::vector<std::string_view>, std::less<>>;

Dictionary parse_dictionary(std::string_view text) {
  Dictionary dictionary;
  for (const std::string_view line : split(text, "\n")) {
    const std::size_t colon = line.find(':');
    for (const std::string_view word : split(line.substr(colon + 1))) dictionary[word] = split(line.substr(0, colon));
  }
  return dictionary;
}

const Dictionary& lexicon() {
  static const Dictionary dictionary = parse_dictionary(kLexicon);
  return dictionary;
}
const Dictionary& units() {
  static const Dictionary dictionary = parse_dictionary(kUnits);
  return dictionary;
}

/// In lower case, with signs spelt out.
std::vector<std::string> words_of(std::string_view text) {
  constexpr std::array<std::pair<std::string_view, std::string_view>, 20> kSigns{
      {{"Δ", " delta "},    {"∆", " delta "},   {"σ", " sigma "}, {"Σ", " sigma "},   {"°", " deg "},
       {"º", " deg "},      {"#", " id "},      {"\"", " sec "},  {"″", " sec "},     {"'", " min "},
       {"′", " min "},      {"y/n", " "},       {"yes/no", " "},  {"d-m-s", " dms "}, {"ddd.mmss", " hp "},
       {"dd.mmss", " hp "}, {"d.mmss", " hp "}, {"u.s.", " us "}, {"s.d.", " sd "},   {"face ", " face"}}};
  std::string lower = lower_case(text);
  for (const auto& [sign, word] : kSigns) {
    if (const std::size_t at = lower.find(sign); at != std::string::npos) lower.replace(at, sign.size(), word);
  }
  const std::vector<std::string_view> words = split(lower, " \t\n_-.,;:/*()[]");
  return {words.begin(), words.end()};
}

/// Adds the meaning of a word, or of words run together as in "SlopeDist" and "sigmaX". False if it has none.
bool understand(std::string_view word, Heading& heading, bool may_split = true) {
  if (const auto meaning = lexicon().find(word); meaning != lexicon().end()) {
    heading.words.insert(heading.words.end(), meaning->second.begin(), meaning->second.end());
    return true;
  }
  if (const auto unit = units().find(word); unit != units().end()) {
    const std::string_view name = unit->second[0];
    if (heading.unit.empty() || heading.unit == name || (heading.unit == "ft" && name == "usft")) {
      heading.unit = name;
    } else if (heading.unit != "usft" || name != "ft") {
      heading.unit.append(" ").append(name);
    }
    return true;
  }
  const std::string_view stem = word.substr(0, word.find_first_of("0123456789"));
  if (stem != word && is_listed(stem, "utm mga wgs nad etrs gda navd ahd")) return understand(stem, heading, false);
  constexpr std::size_t kShortestCompound = 4;  // shorter words would fall into single letters by chance
  const auto is_word_or_unit = [](std::string_view part) { return lexicon().contains(part) || units().contains(part); };
  for (std::size_t cut = word.size() - 1; may_split && word.size() >= kShortestCompound && cut > 0; --cut) {
    const std::string_view rest = word.substr(cut);
    if (rest != "s" && is_word_or_unit(word.substr(0, cut)) && is_word_or_unit(rest))
      return understand(word.substr(0, cut), heading, false) && understand(rest, heading, false);
  }
  return false;
}

/// What stands in brackets is a unit or a meaning. Anything else is kept as the unit, for a number to refuse.
void understand_brackets(std::string_view text, Heading& heading) {
  const std::vector<std::string> words = words_of(text);
  Heading with = heading;
  if (words.size() == 1 && ((words[0] == "s" && !heading.has("latitude")) || words[0] == "g")) {
    heading.unit = words[0] == "s" ? "sec" : "gon";
  } else if (std::ranges::all_of(words, [&](const std::string& word) { return understand(word, with); })) {
    heading = std::move(with);
  } else {
    heading.unit = on_one_line(text.substr(1, text.find_last_of(")]") - 1));
  }
}

/// SD is a slope distance or a standard deviation. Its company may tell which.
void settle_sd(Heading& heading) {
  if (!heading.has("sd")) return;
  const bool slope = heading.has("sigma") || heading.has("face") || heading.has("slope");
  if (!slope && heading.words.size() == 1 && is_listed(heading.unit.empty() ? "m" : heading.unit, "m km ft usft"))
    return;
  std::erase(heading.words, "sd");
  heading.words.emplace_back(slope ? "slope" : "sigma");
  if (slope) heading.words.emplace_back("distance");
}

bool ends_with_one_of(std::string_view text, std::string_view endings) {
  const std::vector<std::string> words = words_of(text);
  return !words.empty() && is_listed(words.back(), endings);
}

}  // namespace

bool Heading::has(std::string_view word) const { return std::ranges::find(words, word) != words.end(); }

Index Heading::rank(std::string_view pattern, std::string_view also) const {
  if (!known || (!also.empty() && !has(also))) return kNone;
  Index number = 0;
  for (const std::string_view alternative : split(pattern, "|")) {
    std::size_t found = also.empty() ? 0 : 1;
    bool lacking = false;
    for (const std::string_view word : split(alternative)) {
      const bool present = has(word.substr(word[0] == '?' ? 1 : 0));
      found += present ? 1 : 0;
      lacking = lacking || (!present && word[0] != '?');
    }
    if (!lacking && found == words.size()) return number;
    ++number;
  }
  return kNone;
}

Heading parse_heading(std::string_view text) {
  constexpr std::size_t kLongestHeading = 100;
  Heading heading{.text = on_one_line(text)};
  if (text.size() > kLongestHeading) return heading;
  std::string plain(text);  // with ASCII's brackets for the wide ones of East Asian keyboards
  for (const auto& [wide, narrow] : {std::pair<std::string_view, std::string_view>{"（", "("}, {"）", ")"}}) {
    if (const std::size_t at = plain.find(wide); at != std::string::npos) plain.replace(at, wide.size(), narrow);
  }
  text = plain;
  const std::size_t bracket = std::min(text.find_first_of("(["), text.size());
  heading.known = std::ranges::all_of(words_of(text.substr(0, bracket)),
                                      [&](const std::string& word) { return understand(word, heading); });
  if (bracket < text.size()) understand_brackets(text.substr(bracket), heading);
  settle_sd(heading);
  if (heading.has("latitude") || heading.has("north")) std::ranges::replace(heading.words, "slope", "south");  // S
  sort_distinct(heading.words);
  heading.known = heading.known && (!heading.words.empty() || !heading.unit.empty());
  return heading;
}

std::vector<Heading> parse_headings(std::span<const std::string> texts) {
  std::vector<Heading> headings;
  for (const std::string& text : texts) headings.push_back(parse_heading(text));
  for (std::size_t column = 0; column + 2 < texts.size(); ++column) {
    Heading& degrees = headings[column];
    degrees.sexagesimal = texts[column + 1].empty() && texts[column + 2].empty();
    if (!ends_with_one_of(texts[column + 1], "m mm min mins minute minutes") ||
        !ends_with_one_of(texts[column + 2], "s ss sec secs second seconds") || headings[column + 2].has("sigma"))
      continue;
    degrees.sexagesimal = true;
    if (ends_with_one_of(texts[column], "d")) std::erase(degrees.words, "delta");
    if (ends_with_one_of(texts[column], "d dd")) degrees.known = true;
    if (degrees.words.empty()) degrees.words = {"value"};
    headings[column + 1].words = headings[column + 2].words = {};
    column += 2;
  }
  return headings;
}

Index find_column(std::span<const Heading> headings, std::string_view pattern, std::string_view also,
                  const std::vector<bool>& claimed) {
  Index best = kNone;
  for (Index column = 0, best_rank = INT32_MAX; column < size_of(headings); ++column) {
    const Index rank = headings[column].rank(pattern, also);
    if (rank == kNone || rank >= best_rank || (!claimed.empty() && claimed[column])) continue;
    best = column;
    best_rank = rank;
  }
  return best;
}

}  // namespace struve::tables
