#include "qbmax/io/point_list.hpp"

#include "io/support.hpp"

namespace qbmax::point_list_test {

using namespace test;
using namespace std::string_literals;

std::vector<detail::Complex> parse(const std::string& bytes) {
  return detail::PointListParser<2>("p.csv")(bytes).points;
}

const std::vector<detail::Complex> expected{{1.5, 0}, {-0.00126, 2}, {0.001, -3.25}};

TEST(PointList, FilesAsPeopleSaveThem) {
  const GermanNumbers locale;
  for (const char* text : {
           "1.5,0\n-0.00126,2\n0.001,-3.25",
           "1.5\t0\r\n-.00126\t+2.\r\n1.0D-3\t-3.25\r\n\x1A",
           "1.5, 0\r-1.26e-3 , 2\r1E-3,-3.25,\r",
           "NACA 0012\n\n  1.5   0\n# a remark\n -.00126 2 % another\n\n .001 -3.25 // last\n",
           "\xEF\xBB\xBFx,y\n1.5,0\n,\n-0.00126,2\n0.001,-3.25\n",
           "sep=;\nL\xE4nge;H\xF6he\n1,5;0\n-0,00126;2;\n0,001;-3,25\n;\n",
           "1,5 0\n-0,00126 2\n0,001\t-3,25\n",
           "\"1,5\",\"0\"\n\"-0,00126\",2\n\"0,001\",\"-3,25\"\n",
           "3\n1.5 0\n\u22120.00126\u00A02\n0.001 -3.25\n",
           "[[1.5, 0],\n [-0.00126, 2],\n [0.001, -3.25]]\n",
           "1.5 0 7\n-0.00126 2 7\n0.001 -3.25 7\n",
           "1 1.5 0\n2 -0.00126 2\n3 0.001 -3.25\n",
           "name,Y (m),X (m),note\nA,0,1.5,start\nB,2,-0.00126,\nC,-3.25,0.001,end\n",
           "x (mm) y (mm)\n1.5 0\n-0.00126 2\n0.001 -3.25\n",
           "Chord,1.0\nx,y\n-,-\n\uFF11.\uFF15,0\n-0.00126,2\n0.001,-3.25\n",
           ",x,y\n0,1.5,0\n1,-0.00126,2\n2,0.001,-3.25\n",
           "Outline\nx\ty\nmm\tmm\n1.5\t0\n-0.00126\t2\n0.001\t-3.25\n",
       }) {
    EXPECT_EQ(parse(text), expected) << text;
  }
}

TEST(PointList, WideEncodings) {
  for (const int width : {2, 4}) {
    for (const bool big_endian : {false, true}) {
      for (const std::u16string& mark : {u""s, u"\uFEFFStern \U0001F31F\n"s}) {
        std::string bytes;
        for (const char32_t unit : mark + u"1.5\t0\r\n\u22120.00126\t2\r\n0.001\t-3.25\r\n") {
          for (int i = 0; i < width; ++i)
            bytes += static_cast<char>(unit >> (8 * (big_endian ? width - 1 - i : i)));
        }
        EXPECT_EQ(parse(bytes), expected) << width << big_endian << mark.size();
      }
    }
  }
}

TEST(PointList, AnAerofoilWithItsSidesListedApart) {
  const std::vector<detail::Complex> around{{1, 0}, {0.3, 0.1},  {0, 0},
                                            {0, 0}, {0.3, -0.1}, {1, 0}};
  EXPECT_EQ(parse("FOIL\n3. 3.\n\n0 0\n.3 .1\n1 0\n\n0 0\n.3 -.1\n1 0\n"), around);
}

TEST(PointList, AmbiguityIsAnErrorWithItsLine) {
  EXPECT_FAILS_WITH("p.csv: line 1: it is ambiguous which of the 4", parse("1,5,0,2\n3,5,1,1\n"));
  EXPECT_FAILS_WITH("line 2: this line has 3 numbers, but line 1 has 2", parse("1,0\n2,5,1\n"));
  EXPECT_FAILS_WITH("line 2: the decimal mark is ambiguous", parse("1.234;0\n2,5;1\n"));
  EXPECT_FAILS_WITH("line 2: \"1.234,5\" is not", parse("0;0\n1.234,5;1\n"));
  EXPECT_FAILS_WITH("line 3: the third coordinate changes", parse("0 0 0\n1 0 0\n1 1 1\n"));
  EXPECT_FAILS_WITH("line 3: this line has 3 columns", parse("x,y\n0,0\n1,5,2\n"));
  EXPECT_FAILS_WITH("line 3: a row of totals", parse("name,x,y\nA,1,2\nTotal,1,2\n"));
  EXPECT_FAILS_WITH("line 1: a lone number", parse("3\n0 0\n1 0\n"));
}

TEST(PointList, ABadPointIsNeverTakenForATitleOrAComment) {
  EXPECT_FAILS_WITH("line 1: \"2.O\" is not a finite number", parse("1.0 2.O\n0 0\n"));
  EXPECT_FAILS_WITH("line 1: \"nan\"", parse("nan,1\n0,0\n"));
  EXPECT_FAILS_WITH("line 1: this may be a title or a point", parse("n/a,1\n0,0\n"));
  EXPECT_FAILS_WITH("line 2: \"n/a\"", parse("name,x,y\nA,n/a,1\nB,0,0\n"));
  EXPECT_FAILS_WITH("line 2: \"1e999\"", parse("0,0\n1e999,1\n"));
  EXPECT_FAILS_WITH("line 2: \"#N/A\"", parse("0,0\n#N/A,1\n"));
  EXPECT_FAILS_WITH("line 2: \"Total\"", parse("0,0\nTotal,1\n"));
  EXPECT_FAILS_WITH("line 2: a point needs two numbers", parse("0,0\n1,\n"));
  EXPECT_FAILS_WITH("line 2: a coordinate is missing", parse("x,y\n1,\n0,0\n"));
  EXPECT_FAILS_WITH("no line holds a point", parse("x,y\n"));
  EXPECT_FAILS_WITH("binary file", parse("PK\3\4\0\0"s));
  EXPECT_FAILS_WITH("use read_gmsh", parse(contents(io_data("plate.msh"))));
}

}  // namespace qbmax::point_list_test
