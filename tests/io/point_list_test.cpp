#include "qbmax/io/curve_file.hpp"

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

const std::string diamond = "1 0\n0.5 0.1\n0 0\n0.5 -0.1\n";

TEST(PointList, TextAroundThePoints) {
  for (const char* name : {"note_after_points.dat", "mses_domain_line.dat"})
    EXPECT_EQ(parse(contents(io_data("awkward/"s + name))), parse(diamond));
  EXPECT_EQ(parse(contents(io_data("awkward/percent_title.dat"))),
            parse(edited(diamond, "0.1", "0.05")));
  for (const std::string above :
       {"0012\n", "4412\n", "2412 12%\n", "4412, smoothed\n", "20-32C AIRFOIL\n", "26/10/2001\n",
        "foil\n1e6\n", "foil\n0.2 4 1e6\n4\n", "foil\n1 2 3 4\n\n0 0 0 0 0\n"}) {
    EXPECT_EQ(parse(above + diamond), parse(diamond)) << above;
  }
  for (const std::string below :
       {"END", "Thickness: 11.8%\n", "\n20 nov 2005\n", "\nDicke 8,05 %\n", "-----\n",
        "02/01/2007 --> changed\n", "Changes\n0.1 0.2 -> 0.1 0.3\n2005\n"}) {
    EXPECT_EQ(parse(diamond + below), parse(diamond)) << below;
  }
  EXPECT_EQ(parse(edited(diamond, "\n0 0", "\nlower side\n0 0")), parse(diamond));
}

TEST(PointList, ADamagedLineAmongThePointsIsAnError) {
  for (const std::string line : {"0.2", "0.2 O.1", "0.2 abc", "abc 0.1", "0.2 0.1 0.3", "0.2 0.1x",
                                 "nan nan", "**** ****", "0.2-0.1", "abc 0"}) {
    EXPECT_FAILS_WITH("p: line 3: ", detail::parse_curve<2>(
                                         "p", edited(diamond, "\n0 0", "\n" + line + "\n0 0"), {}))
        << line;
    if (line != "abc 0") {
      EXPECT_FAILS_WITH("line 5: ", parse(diamond + line)) << line;
    }
  }
  EXPECT_FAILS_WITH("line 2: this may be a line of parameters",
                    parse("foil\n1 0.01 7\n" + diamond));
  EXPECT_FAILS_WITH("line 2: a lone number", parse("foil\n1.1\n" + diamond));
  EXPECT_FAILS_WITH("line 2: a lone number", parse("foil\n60\n" + diamond));
}

TEST(PointList, ADamagedFirstPointIsNoTitle) {
  const std::string rest = "4 2\n2 3\n0 2\n0 0\n";
  for (const std::string line :
       {"4 O", "O 0", "4 x", "l.O O.5", "4 ***", "4 NA", "NA NA", "4 0 start", "4.0-0.1"}) {
    EXPECT_FAILS_WITH("line 1: ", parse(line + "\n" + rest)) << line;
    EXPECT_FAILS_WITH("line 2: ", parse("house\n" + line + "\n" + rest)) << line;
  }
  for (const std::string title :
       {"4 walls", "2 D", "E 387", "S 3", "63 a", "63-412", "x y", "m m", "--- ---", "20 30 house"})
    EXPECT_EQ(parse(title + "\n" + rest), parse(rest)) << title;
}

Boundary<2> curves(const std::string& text, Outlines outlines = Outlines::detect) {
  return detail::parse_curve<2>("p", text, {.grade_corners = false, .outlines = outlines});
}

TEST(PointList, SlowSeveralOutlines) {
  const std::string annulus = contents(io_data("awkward/annulus_merged.csv"));
  for (const char* pause : {"\n\n", "\n# hole\n", "\nRing 2\n", "\nx,y\n"}) {
    const Boundary<2> ring = curves(edited(edited(annulus, "\n\n", pause), "\n-1.0", "\n\n-1.0"));
    EXPECT_EQ(ring.component_count(), 2);
    EXPECT_NEAR(volume(ring), 0.75 * detail::pi, 3e-6);
  }
  EXPECT_EQ(curves(annulus, Outlines::one).component_count(), 1);

  const std::string closed = contents(io_data("awkward/two_closed_outlines.csv"));
  const std::string left = "0 0\n1 0\n1 1\n0 1\n";
  const std::string right = "2 0\n3 0\n3 1\n2 1\n";
  for (const std::string& text :
       {closed, edited(closed, "\n\n", "\n"), edited(closed, "\n", "\n\n"), left + "\n" + right,
        "2\n4\n" + left + "4\n" + right, left + "999.0 999.0\n" + right}) {
    EXPECT_EQ(curves(text).component_count(), 2) << text;
    EXPECT_NEAR(volume(curves(text)), 2, 1e-14);
  }
  const std::string either = "1 1\n0 1\n0 0\n1 0\n\n" + right;
  EXPECT_NEAR(volume(curves(either)), 3, 1e-14);
  EXPECT_NEAR(volume(curves(either, Outlines::several)), 2, 1e-14);
  EXPECT_FAILS_WITH("crosses or touches",
                    curves(left + "\n" + edited(left, "1", "2"), Outlines::several));
}

TEST(PointList, OutlinesThatWouldAlsoMakeOneCurve) {
  const auto circle = [](double centre, double radius, int first, int step) {
    std::string text;
    for (int i = 0; i < 40; ++i) {
      const auto z = centre + std::polar(radius, (first + step * i) * detail::pi / 20);
      text += std::to_string(z.real()) + " " + std::to_string(z.imag()) + "\n";
    }
    return text;
  };
  const Boundary<2> ring = curves(circle(0, 1, 0, 1) + "\n" + circle(0, 0.9, -1, -1));
  EXPECT_EQ(ring.component_count(), 2);
  EXPECT_NEAR(volume(ring), 0.19 * detail::pi, 1e-5);
  EXPECT_NEAR(volume(curves(circle(0, 1, 0, 1) + "\n" + circle(2.05, 1, 21, 1))), 2 * detail::pi,
              1e-5);

  struct Pair {
    std::string first;
    std::string second;
    double apart;
  };
  for (const auto& [first, second, apart] :
       {Pair{"0 0\n4 0\n4 4\n0 4\n", "1 3\n3 3\n3 2\n1 1\n", 13},
        Pair{"0 0\n4 0\n0 3\n", "-1 4\n-5 4\n-1 1\n", 12},
        Pair{"0 0\n4 0\n0 3\n", "-20 24\n-24 24\n-20 21\n", 12}}) {
    EXPECT_NEAR(volume(curves("one\n" + first + "other\n" + second)), apart, 1e-13);
    const std::string untitled = first + "\n" + second;
    EXPECT_FAILS_WITH("set the option .outlines", curves(untitled));
    EXPECT_NEAR(volume(curves(untitled, Outlines::several)), apart, 1e-13);
    EXPECT_EQ(curves(untitled, Outlines::one).component_count(), 1);
  }
  const std::string hexagon = "9 1\n10 0\n9 -1\n\n-9 -1\n-10 0\n-9 1\n";
  EXPECT_EQ(curves(hexagon).component_count(), 1);
  EXPECT_FAILS_WITH("line 6: it is ambiguous whether a new outline starts here",
                    curves("right\n" + edited(hexagon, "\n\n", "\nleft\n")));
}

TEST(PointList, SlowAStrayBlankLineMeansNothing) {
  for (const std::string& text : {"0 0\n3 0\n3 3\n2 3\n2 1\n1 1\n1 3\n0 3\n"s,
                                  contents(io_data("awkward/nose_100000_panels.dat"))}) {
    const Boundary<2> plain = curves(text);
    for (std::size_t at = text.find('\n'); at != std::string::npos; at = text.find('\n', at + 1))
      EXPECT_TRUE(same_nodes(curves(std::string(text).insert(at, "\n")), plain)) << at;
    EXPECT_TRUE(same_nodes(curves(edited(text, "\n", "\n\n")), plain));
  }
}

}  // namespace qbmax::point_list_test
