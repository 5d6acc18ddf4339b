#include <catch2/catch.hpp>

#include "datasets/random.hpp"
#include "io/text/numbers.hpp"
#include "io/text/text_buffer.hpp"
#include "io/text/words.hpp"
#include "struve/errors.hpp"

namespace struve {

TEST_CASE("all spellings of an angle agree") {
  NumberReader reader;
  const double expected = (57 + 37 / 60.0 + 57.01911 / 3600) * kDegree;
  CHECK(reader.angle("573757.01911", AngleUnit::packed, "angle") / kGon == Approx(64.03611701).epsilon(1e-10));
  for (const char* text :
       {"57-37-57.01911", "57°37'57.01911\"", "57°37′57,01911″N", "N57-37-57.01911", "64.036117009g"}) {
    CHECK(reader.angle(text, AngleUnit::dms, "angle") == Approx(expected).epsilon(1e-10));
  }
  CHECK(reader.angle("57°37'57.01911\"W", std::nullopt, "angle") == Approx(-expected).epsilon(1e-12));
  CHECK(reader.angle("-0-30-00", AngleUnit::dms, "angle") == Approx(-0.5 * kDegree));
  CHECK(reader.pointed_sexagesimal("-0.3", "angle") == Approx(-0.5 * kDegree));
  for (const char* text : {"57-61-00", "57-37-", "north", "1e999", "nan", ""})
    CHECK_THROWS_AS(reader.angle(text, AngleUnit::dms, "angle"), InputError);
}

TEST_CASE("numbers are read as people write them, and a doubtful one is noted") {
  for (const char* text : {"-1234.5", "-1234,5", "−1234.5", "-1,234.5", "-1.234,5", "-1.2345D3"})
    CHECK(NumberReader().number(text, "value") == -1234.5);
  NumberReader reader;
  reader.number("0.25", "value");
  reader.number("1,234", "value");
  CHECK(reader.doubt());
  CHECK(parse_bytes("1.5G") == 1610612736);
  CHECK_THROWS_AS(parse_bytes("-1G"), InputError);
}

TEST_CASE("written numbers keep their digits") {
  Random random(1);
  TextBuffer text;
  for (int trial = 0; trial < 20000; ++trial) {
    const double value = random.normal() * std::pow(10, 36 * random.uniform() - 18);
    CAPTURE(value);
    for (const int digits : {6, 10}) {
      text.clear();
      REQUIRE(std::abs(plain_number(text.significant(value, digits).view()) - value) <=
              0.51 * std::pow(10, 1 - digits) * std::abs(value));
    }
    text.clear();
    REQUIRE(std::abs(plain_number(text.fixed(value, 7).view()) - value) <= 0.5e-7 + 4e-16 * std::abs(value));
  }
}

TEST_CASE("names stay text in cells, in JSON and on the terminal") {
  const auto cell = [](std::string_view name) { return std::string(TextBuffer().cell(name).view()); };
  CHECK(cell("=1+1") == "'=1+1");
  CHECK(cell("@a,\"b\"") == "\"'@a,\"\"b\"\"\"");
  CHECK(cell("-12.5") == "-12.5");
  CHECK(TextBuffer().json("</script>").view().find('<') == std::string_view::npos);
  CHECK(printable("a\033[2Jb").find('\033') == std::string::npos);
}

}  // namespace struve
