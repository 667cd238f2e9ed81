#include "io/support.hpp"

namespace qbmax::gmsh_syntax_test {

using namespace test;

// A tetrahedron of volume 1/4, with sparse node numbers.
const std::string version_2 = R"($MeshFormat
2.2 0 8
$EndMeshFormat
$Nodes
4
9000000000 0 0 0
7 1.5 0 0
300 0 1 0
2 0 0 1
$EndNodes
$Elements
4
1 2 2 1 1 9000000000 7 300
2 2 2 1 1 9000000000 7 2
3 2 0 9000000000 300 2
4 2 3 1 1 0 7 300 2
$EndElements
)";

const std::string version_4 = R"($MeshFormat
4.1 0 8
$EndMeshFormat
$Nodes
1 4 2 300
2 1 0 4
90
7
300
2
0 0 0
1.5 0 0
0 1 0
0 0 1
$EndNodes
$Elements
1 4 1 4
2 1 2 4
1 90 7 300
2 90 7 2
3 90 300 2
4 7 300 2
$EndElements
)";

Boundary<3> parse(const std::string& bytes) {
  return detail::parse_gmsh<3>("m.msh", bytes, {.nodes = 2});
}

TEST(GmshSyntax, TextAsEditorsSaveIt) {
  const GermanNumbers locale;
  for (const std::string& text : {version_2, version_4}) {
    for (const std::string& variant :
         {text, "\xEF\xBB\xBF" + text, edited(text, "\n", "\r\n"), edited(text, "\n", " \n\n"),
          edited(text, "\n", "\r"), edited(text, " ", "\t"), edited(text, "1.5", "+15D-1"),
          text.substr(0, text.size() - 1), text + "$NodeData\n1 $Nodes\n$EndNodeData\n",
          "$Comments\nmine\n$EndComments\n" + text}) {
      EXPECT_NEAR(volume(parse(variant)), 0.25, 1e-14) << variant;
    }
  }
}

TEST(GmshSyntax, BigEndian) {
  std::string bytes = "$MeshFormat\n2.2 1 8\n";
  const auto put = [&](std::uint64_t bits, int size) {
    while (size-- > 0) bytes += static_cast<char>(bits >> (8 * size));
  };
  put(1, 4);
  bytes += "\n$EndMeshFormat\n$Nodes\n4\n";
  for (int node = 1; node <= 4; ++node) {
    put(node, 4);
    for (int axis = 1; axis <= 3; ++axis)
      put(std::bit_cast<std::uint64_t>(axis == node ? 3.0 : 0.0), 8);
  }
  bytes += "\n$EndNodes\n$Elements\n4\n";
  for (const int number : {2, 4, 0, 1, 1, 2, 3, 2, 1, 2, 4, 3, 1, 3, 4, 4, 2, 3, 4}) put(number, 4);
  EXPECT_NEAR(volume(parse(bytes + "\n$EndElements\n")), 4.5, 1e-13);
}

TEST(GmshSyntax, ErrorsNameThePlaceAndTheCause) {
  const auto two = [](const char* from, const char* to) { parse(edited(version_2, from, to)); };
  const auto four = [](const char* from, const char* to) { parse(edited(version_4, from, to)); };
  EXPECT_FAILS_WITH("m.msh: line 5, in $Nodes: 4000000000 nodes are declared",
                    two("$Nodes\n4", "$Nodes\n4000000000"));
  EXPECT_FAILS_WITH("line 5, in $Nodes: 4000000000 nodes", four("1 4 2 300", "1 4000000000 2 300"));
  EXPECT_FAILS_WITH("-4 elements are declared", two("$Elements\n4", "$Elements\n-4"));
  EXPECT_FAILS_WITH(
      "line 10, in $Nodes: expected a node number, but found \"$EndNodes\"; the section holds less",
      two("$Nodes\n4", "$Nodes\n5"));
  EXPECT_FAILS_WITH(
      "line 16, in $Elements: expected $EndElements, but found \"4\"; the section holds more",
      two("$Elements\n4", "$Elements\n3"));
  EXPECT_FAILS_WITH("declares 5 elements, but the blocks hold 4", four("1 4 1 4", "1 5 1 4"));
  EXPECT_FAILS_WITH("line 15, in $Elements: unknown element type 999", two("3 2 0", "3 999 0"));
  EXPECT_FAILS_WITH("line 18, in $Elements: unknown element type 0", four("2 1 2 4", "2 1 0 4"));
  EXPECT_FAILS_WITH("line 22, in $Elements: element 4 uses node 8, which is missing",
                    four("4 7 300", "4 8 300"));
  EXPECT_FAILS_WITH("line 15, in $Elements: expected one of the element's nodes, but the line ends",
                    two("3 2 0", "3 3 0"));
  EXPECT_FAILS_WITH("line 15, in $Elements: the line goes on", two("3 2 0", "3 1 0"));
  EXPECT_FAILS_WITH("line 7, in $Nodes: expected a coordinate, but found \"nan\"",
                    two("1.5", "nan"));
  EXPECT_FAILS_WITH("found \"1,5\"", four("1.5", "1,5"));
  EXPECT_FAILS_WITH("below 1e30", two("1.5", "1e200"));
  EXPECT_FAILS_WITH("node 7 is defined twice", two("300 0 1 0", "7 0 1 0"));
  EXPECT_FAILS_WITH("the format is \"4\"; save the mesh as 2.2 or 4.1", four("4.1 0", "4 0"));
  EXPECT_FAILS_WITH("says binary", two("2.2 0", "2.2 1"));
  EXPECT_FAILS_WITH("it is empty", parse(""));
}

TEST(GmshSyntax, EveryTruncationIsAnError) {
  for (const std::string format : {"22", "22_binary", "41", "41_binary"}) {
    const std::string bytes = contents(io_data("blocks_" + format + ".msh"));
    const bool binary = format.ends_with("binary");
    for (std::size_t size = 50; size + 1 < bytes.size(); size += 37) {
      EXPECT_FAILS_WITH(binary ? "m.msh: byte " : "m.msh: line ", parse(bytes.substr(0, size)));
    }
    EXPECT_FAILS_WITH("truncated", parse(bytes.substr(0, bytes.size() - 20)));
  }
}

TEST(GmshSyntax, PathsThatAreNotFiles) {
  EXPECT_FAILS_WITH("absent.msh: cannot open the file", read_gmsh<3>(io_data("absent.msh")));
  EXPECT_FAILS_WITH("directory", read_gmsh<3>(QBMAX_TEST_DATA));
}

}  // namespace qbmax::gmsh_syntax_test
