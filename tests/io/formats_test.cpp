#include <catch2/catch.hpp>
#include <fstream>

#include "datasets/random.hpp"
#include "io/formats/read_network.hpp"
#include "io/text/words.hpp"
#include "tests/fuzz/parts.hpp"
#include "tests/support/networks.hpp"

namespace struve::test {
namespace {

const std::string kHead =
    "struve-network 1\nsurface plane\nstation A 0 0 0 fixed\nstation B 0 400 0 fixed\nstation C 300 0 0\n";

Network parse_all(const std::vector<std::string>& texts, const ReadOptions& options = {}) {
  std::vector<Input> inputs;
  for (const std::string& text : texts) inputs.push_back(Input::text("input", text));
  return read_network(inputs, options);
}

bool is_read(const std::string& text) {
  try {
    read_parts(text);
  } catch (const InputError&) {
    return false;
  }
  return true;
}

}  // namespace

TEST_CASE("bad input is refused with its line, and many faults are listed in one run") {
  const auto [line, cause] =
      GENERATE(table<std::string, std::string>({{"distance A C 300 0", "sigma"},
                                                {"distance A C 300 -1", "sigma"},
                                                {"distance A C 300 nan", "sigma"},
                                                {"distance A A 300", "itself"},
                                                {"distance A C -300", "negative"},
                                                {"station C 900 0", "other coordinates"},
                                                {"distanse A C 300", "did you mean distance"},
                                                {"distance A C 300 scal=k", "did you mean scale"},
                                                {"distance A D 300", "D"},
                                                {"vector A C 300 0 0 0 0 0 0 0 0", "covariance"},
                                                {"vector A C 300 0 0 1 1 0 1 0 1", "covariance"},
                                                {"directions A\n B 0\n C 100", "ends inside"},
                                                {"correlated\n distance A C 300", "ends inside"},
                                                {"struve-network 2", "newer"}}));
  CAPTURE(line);
  CHECK_THAT(refusal(kHead + line + "\n"),
             Catch::Contains(cause) && (Catch::Contains("input:6") || Catch::Contains("line 6")));
  CHECK_THAT(refusal(kHead + "distance A C 300 0\ndistance B B 1\nazimuth A C x\n"),
             Catch::Contains("input:6") && Catch::Contains("input:7") && Catch::Contains("input:8"));
}

TEST_CASE("declared sizes, nesting and entities are refused quickly") {
  std::string deep = "<gama-local>";
  for (int level = 0; level < 1000; ++level) deep += "<network>";
  for (const std::string& text :
       {deep, kHead + std::string(5 << 20, 'x') + "\n",
        std::string("<!DOCTYPE g [<!ENTITY a "
                    "\"aaaa\">]><gama-local><network><description>&a;</description></network></gama-local>"),
        std::string("%%MatrixMarket matrix coordinate real general\n99999999999 9 9\n1 1 1\n")}) {
    CHECK_THAT(refusal(text), Catch::StartsWith("input:"));
  }
}

TEST_CASE("a network written as .snet adjusts to the same result") {
  const Network network =
      generated(200, GENERATE(NetworkKind::plane, NetworkKind::ellipsoid, NetworkKind::gnss, NetworkKind::levelling));
  const Differences found = differences(adjust(parse(as_snet(network))), adjust(network));
  CHECK(found.position < 1e-7);
  CHECK(found.error < 1e-6);
}

TEST_CASE("tables as a spreadsheet saves them give the result of the native file") {
  const Adjustment native =
      adjust(parse("surface plane\nangles deg\nstation A 0 0 fixed\nstation B 0 400 fixed\nstation =C\n"
                   "distance A =C 300.004 0.002\ndistance B =C 500.25 0.5\ndirections A\nB 90.0005 2\n=C 0 2\nend\n"));
  const std::string stations =
      "Control points\r\n\r\nID;North;East;Role\r\nA;0;0;fixed\r\nB;0;400,0;fixed\r\n;;;\r\n'=C;;;\r\n";
  const std::string observations =
      "Type;From;To;Value;Sigma;Unit\nDistance;A;'=C;300,004;0,002;\ndistance;B;'=C;500,25;0,5;\n"
      "direction;A;B;90°00'01,8\";2;deg\ndirection;A;'=C;0;2;deg\n";
  for (const auto& texts : {std::vector{stations, observations}, std::vector{observations, stations}}) {
    const Differences found = differences(adjust(parse_all(texts)), native);
    CHECK(found.position < 1e-7);
    CHECK(found.error < 1e-6);
  }
}

TEST_CASE("default sigmas, multipliers and GNSS weights change the covariances as stated") {
  CHECK(parse(kHead + "default distance 0.002 ppm=10\ngroup old multiplier=3\ndistance A C 300 group=old\n")
            .observations[0]
            .sigma == Approx(0.015));
  const Network network =
      parse_all({kHead + "vector A B 0 400 0 1e-4 5e-5 0 1e-4 0 4e-4\n"}, {.gnss = {4, 0.001, 0.002, 5}});
  CHECK(covariance_of(network, 0, 3)(0, 0) == Approx(4e-4 + 2e-6 + 16e-6));
  CHECK(covariance_of(network, 0, 3)(1, 0) == Approx(2e-4));
}

TEST_CASE("a contribution in TRUT's numbering counts as the observations it stands for") {
  const std::string head =
      "surface plane\nstation 1 0 0 fixed\nstation 2 0 400 fixed\nstation 7 300 0\ndistance 2 7 500.004 0.01\nazimuth "
      "1 7 0.001 10\n";
  const Adjustment observed = adjust(parse(head + "x 7 300.02 0.01\n"));
  const Adjustment contributed =
      adjust(parse(head + "normals unit=dm\n+7 +7 100\n+7 900000 20\n900000 900000 4\n999999 999999 1\nend\n"));
  CHECK(differences(contributed, observed).position < 1e-8);
  CHECK(contributed.summary.vpv == Approx(observed.summary.vpv));
  CHECK(contributed.summary.redundancy == observed.summary.redundancy);
}

TEST_CASE("the samples of every format, and damaged copies of them, give a network or an InputError") {
  Random random(1);
  int samples = 0;
  for (const auto& entry : std::filesystem::recursive_directory_iterator(STRUVE_SOURCE_DIR "/tests/fuzz/corpus")) {
    if (!entry.is_regular_file()) continue;
    std::ifstream file(entry.path());
    const std::string text(std::istreambuf_iterator<char>(file), {});
    CAPTURE(entry.path());
    CHECK(is_read(text) == (entry.path().filename().string().find("refused") != 0));
    for (int trial = 0; trial < 60; ++trial) {
      std::string damaged = text;
      damaged.replace(random.below(size_of(text)), random.below(trial % 2 == 0 ? 3 : 300), random.below(2),
                      static_cast<char>(random.below(256)));
      CHECK_NOTHROW(is_read(damaged));
    }
    ++samples;
  }
  CHECK(samples >= 9);
}

}  // namespace struve::test
