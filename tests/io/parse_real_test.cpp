#include <gtest/gtest.h>

#include <array>
#include <bit>
#include <charconv>
#include <cmath>
#include <limits>
#include <random>
#include <string>

#include "qbmax/io/text.hpp"

namespace qbmax::parse_real_test {

using detail::parse_real;

TEST(ParseReal, TakesTheSpellingsOfCAndFortran) {
  for (const char* text : {"12.5", "+12.5", "0012.50", "125e-1", "1.25E+1", ".125d2", "125.D-001"})
    EXPECT_EQ(parse_real(text), 12.5) << text;
  EXPECT_EQ(parse_real("-.1"), -0.1);
  EXPECT_EQ(parse_real("0e99999999999999999999999"), 0.0);
  EXPECT_TRUE(std::signbit(parse_real("-0.0").value()));
}

TEST(ParseReal, RefusesAllElse) {
  for (const char* text :
       {"", "-", ".", "+-1", "e5", "1e", "1e+", "1e1.5", "1.2.3", "1,5", " 1", "1 ", "0x10", "inf",
        "nan", "1.8e308", "1e-400", "1e99999999999999999999999", "1e-99999999999999999999999"})
    EXPECT_FALSE(parse_real(text)) << text;
}

TEST(ParseReal, RoundsToNearestAndTiesToEven) {
  const std::string tie = "9007199254740993";  // 2⁵³ + 1
  EXPECT_EQ(parse_real(tie), 0x1p53);
  EXPECT_EQ(parse_real(tie + "." + std::string(2000, '0') + "1"), 0x1p53 + 2);
  EXPECT_EQ(parse_real("0." + std::string(2000, '0') + "1e2001"), 1.0);
  EXPECT_EQ(parse_real("1e23"), 1e23);
  EXPECT_EQ(parse_real("4.9e-324"), std::numeric_limits<double>::denorm_min());
  EXPECT_EQ(parse_real("1.7976931348623158e308"), std::numeric_limits<double>::max());
}

TEST(ParseReal, ReadsBackTheShortestSpellingOfAnyDouble) {
  std::mt19937_64 bits(1);
  std::array<char, 32> text{};
  for (int i = 0; i < 5000; ++i) {
    const auto value = std::bit_cast<double>(bits());
    if (!std::isfinite(value)) continue;
    char* end = std::to_chars(text.data(), text.data() + text.size(), value).ptr;
    ASSERT_EQ(parse_real(std::string(text.data(), end)), value);
  }
}

}  // namespace qbmax::parse_real_test
