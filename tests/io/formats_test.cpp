#include <bit>

#include "io/support.hpp"
#include "qbmax/io/mesh.hpp"
#include "support/random.hpp"

namespace qbmax::formats_test {

using namespace test;
using namespace std::string_literals;
using Names = std::map<int, std::string>;

template <int Dim = 3>
Boundary<Dim> parse(const std::string& bytes, MeshOptions options = {}) {
  options.nodes = 2;
  return detail::parse_mesh<Dim>("m", "m", bytes, options);
}

std::string written(const std::string& name) { return contents(io_data("formats/" + name)); }

// A tetrahedron of volume 1/4.
const std::string corners = "0 0 0\n1.5 0 0\n0 1 0\n0 0 1\n";
const std::string faces = "3 0 1 2\n3 0 1 3\n3 0 2 3\n3 1 2 3\n";
const std::string off = "OFF\n4 4 0\n" + corners + faces;
const std::string ply =
    "ply\nformat ascii 1.0\nelement vertex 4\nproperty float x\nproperty float y\nproperty float "
    "z\n"
    "element face 4\nproperty list uchar int vertex_indices\nend_header\n" +
    corners + faces;
const std::string obj =
    "v 0 0 0\nv 1.5 0 0\nv 0 1 0\nv 0 0 1\nf 1 2 3\nf 1 2 4\nf 1 3 4\nf 2 3 4\n";
const std::string msms_vertices =
    "# MSMS solvent excluded surface vertices\n#vertex #sphere density probe_r\n 4 1 1.00 1.50\n" +
    edited(corners, "\n", " 0 0 1 0 1 2 N_ALA_1\n");
const std::string msms_faces = "1 2 3 1 1\n1 2 4 1 1\n1 3 4 1 1\n2 3 4 1 1\n";

TEST(Formats, SlowWhatGmshAndMeshioWrite) {
  int count = 0;
  for (const auto& entry : std::filesystem::directory_iterator(io_data("formats"))) {
    SCOPED_TRACE(entry.path());
    const std::string bytes = contents(entry.path());
    if (entry.path().stem() == "meshio_ansys") {
      EXPECT_FAILS_WITH("an ANSYS Fluent mesh, which is not read; export", parse(bytes));
      continue;
    }
    const Boundary<3> pyramid = parse(bytes);
    EXPECT_NEAR(volume(pyramid), 4.0 / 3, 1e-14);
    EXPECT_TRUE(is_watertight(pyramid));
    for (std::size_t size = 0; size + 4 < std::min(bytes.size(), bytes.rfind("endsolid"));
         size += 7)
      EXPECT_FAILS_WITH("qbmax::m: ", parse(bytes.substr(0, size)));
    ++count;
  }
  EXPECT_EQ(count, 12);
}

TEST(Formats, SlowTextAsEditorsSaveIt) {
  const GermanNumbers locale;
  const std::string stl =
      edited(contents(io_data("awkward/tet.stl")), "vertex 1 0 0", "vertex 1.5 0 0");
  for (const std::string& text : {off, ply, obj, stl}) {
    std::string wide = "\xFF\xFE";
    for (const char c : text) wide += {c, '\0'};
    for (const std::string& variant :
         {text, wide, "\xEF\xBB\xBF" + text, edited(text, "\n", "\r\n"),
          edited(text, "\n", " \n\n"), edited(text, "\n", "\r"), edited(text, " ", "\t"),
          edited(text, " ", "\xC2\xA0"), edited(text, "1.5", "+15E-1"),
          text.substr(0, text.size() - 1)}) {
      EXPECT_NEAR(volume(parse(variant)), 0.25, 1e-14) << variant;
    }
  }
}

TEST(Formats, AStrayZeroByteDoesNotMakeTextBinary) {
  const std::string text = obj + "# This remark covers the place of STL's count.\n";
  EXPECT_NEAR(volume(parse("# a body\0\n"s + text)), 0.25, 1e-14);
  EXPECT_FAILS_WITH("line 10: expected a statement of OBJ", parse(text + "\0\0"s));
}

TEST(Formats, Stl) {
  EXPECT_NEAR(volume(read_mesh<3>(io_data("awkward/tet.stl"))), 1.0 / 6, 1e-15);
  std::string two = contents(io_data("awkward/tet.stl"));
  two.insert(two.rfind("facet normal"), "endsolid t\nSOLID the lid\n");
  const Boundary<3> named = parse(edited(two, "normal 0 0 0", "NORMAL nan nan nan"));
  EXPECT_EQ(named.group_names(), (Names{{1, "t"}, {2, "the lid"}}));
  EXPECT_NEAR(group_size(named, 1), 1.5, 1e-14);
  EXPECT_FAILS_WITH("m: line 4: expected a coordinate, but found \"0,0\"",
                    parse(edited(two, "x 0 0 0", "x 0,0 0 0")));
  EXPECT_FAILS_WITH("expected endsolid, but the file ends",
                    parse(two.substr(0, two.rfind("endsolid"))));

  std::string binary = written("meshio_binary.stl");
  for (const std::string& header : {"solid facet\n"s, std::string(80, '\0')})
    EXPECT_NEAR(volume(parse(binary.replace(0, header.size(), header))), 4.0 / 3, 1e-14);
  EXPECT_NEAR(volume(parse(binary + "\0\0"s)), 4.0 / 3, 1e-14);
  EXPECT_FAILS_WITH("declares 6 triangles", parse(binary + binary.substr(84)));
  EXPECT_FAILS_WITH("byte 80: as binary STL, the file declares 4294967295 triangles",
                    parse(binary.replace(80, 4, "\xFF\xFF\xFF\xFF")));
}

TEST(Formats, SeveralSolidsOfBinaryStl) {
  const std::string solids = written("gmsh_solids.stl");
  const Boundary<3> pyramid = parse(solids);
  EXPECT_EQ(pyramid.group_names().size(), 5);
  EXPECT_EQ(pyramid.group_names().at(5), "Gmsh Surface 5");
  EXPECT_NEAR(group_size(pyramid, 5), 4, 1e-14);
  EXPECT_FAILS_WITH("it is truncated", parse(solids.substr(0, solids.size() - 50), {.open = true}));
  const std::string lone = written("gmsh_binary.stl");
  for (const int padding : {0, 84, 168})
    EXPECT_EQ(parse(lone + std::string(padding, '\0')).group_names(), Names{});
}

TEST(Formats, Obj) {
  const Boundary<3> body = parse(
      "# c\nmtllib a.mtl\no my body\nf 1 2 3\nv 0 0 0 1\nv 1.5 0 0 .5 .5 .5\nv 0 \\\n 1 0\nv 0 0 1 "
      "# top\n"
      "vt 0 0\nvn 0 0 1\ns off\ng wall hot\nf 1/1 2/1 4/1\ng hot\nf -4//1 -2//1\\\n-1//1\ng\nl 1 "
      "2\nf 2/1/1 3/1/1 4/1/1\n");
  EXPECT_NEAR(volume(body), 0.25, 1e-14);
  EXPECT_EQ(body.group_names(), (Names{{1, "my body"}, {2, "wall"}, {3, "hot"}}));
  EXPECT_EQ(body.group_nodes("my body").size(), 48);
  EXPECT_EQ(body.group_nodes("hot").size(), 24);
  EXPECT_NEAR(volume(parse<2>("v 0 0\nv 2 0\nv 0 1\nl 1 2 3 1\n", {.grade_corners = false})), 1,
              1e-14);
  EXPECT_FAILS_WITH("line 8: there is no vertex 9000000000",
                    parse(edited(obj, "2 3 4", "2 3 9000000000")));
  EXPECT_FAILS_WITH("line 5: there is no vertex 0", parse(edited(obj, "1 2 3", "0 1 2")));
  EXPECT_FAILS_WITH("line 3: this vertex has 2 coordinates", parse(edited(obj, "0 1 0", "0 1")));
  EXPECT_FAILS_WITH("line 9: free-form", parse(obj + "cstype bspline\n"));
}

TEST(Formats, Off) {
  for (const std::string& text :
       {edited(off, "OFF\n", "OFF"), edited(off, "OFF\n", "# c\nnOFF\n3\n# c\n"),
        "COFF 4 4 6\n" + edited(corners + faces, "\n", " 0.5 0 0 1 # c\n"),
        "OFF " + edited("4 4 0\n" + corners, "\n", " ") + "\n" + faces,
        "OFF\n4\n4\n0\n" + edited(corners, " ", "\n") + faces,
        "4OFF\n4 4 0\n0 0 0 1\n3 0 0 2\n0 1 0 1\n0 0 1 1\n" + faces}) {
    EXPECT_NEAR(volume(parse(text)), 0.25, 1e-14) << text;
  }
  EXPECT_FAILS_WITH("line 4: expected a coordinate, but the line ends",
                    parse(edited(off, "1.5 0 0", "1.5 0"), {.open = true}));
  EXPECT_FAILS_WITH("line 2: 4000000000 vertices are declared",
                    parse(edited(off, "4 4", "4000000000 4")));
  EXPECT_FAILS_WITH("line 7: 2000000000 corners",
                    parse(edited(off, "3 0 1 2", "2000000000 0 1 2")));
  EXPECT_FAILS_WITH("line 10: the file goes on", parse(edited(off, "4 4", "4 3")));
}

TEST(Formats, ABlankWithinANumberIsAnError) {
  const auto split = [](const std::string& text) {
    return edited(text, "1.5 0 0", "1. 5 0.5 0.5");
  };
  EXPECT_FAILS_WITH("line 4: this vertex has 4 numbers, but other vertices have 3",
                    parse(split(off)));
  EXPECT_FAILS_WITH("line 3: this vertex has 4", parse(edited(off, "\n0 0 0", "\n0 0 0 1")));
  EXPECT_FAILS_WITH(
      "line 4: this vertex has 6 numbers, but other vertices have 7",
      parse("COFF\n4 4 0\n" + edited(edited(corners, "\n", " 1 1 1 1\n"), "1.5 0", "1.5") + faces));
  EXPECT_FAILS_WITH("line 8: this face's colour has 1", parse(edited(off, "3 0 1 3", "3 0 1 3 2")));
  EXPECT_NEAR(volume(parse(edited(off, "3 0 1 3", "3 0 1 3 255 0 0"))), 0.25, 1e-14);
  EXPECT_FAILS_WITH("line 2: this vertex has 4", parse(split(obj)));
  EXPECT_FAILS_WITH("line 4: this vertex has 4", parse(edited(obj, "0 0 1", "0 0 0 1")));
  EXPECT_FAILS_WITH("line 2: this vertex has 4", parse(edited(split(obj), "0 0 1", "0 0 1 2")));
  EXPECT_FAILS_WITH("line 11: the line goes on", parse(split(ply)));
  EXPECT_FAILS_WITH("but found \"7\"", parse(edited(contents(io_data("awkward/tet.stl")),
                                                    "vertex 1 0 0", "vertex 1 0 0 7")));

  const ScratchFolder folder;
  const auto vertices = folder.file("p.vert", split(msms_vertices));
  folder.file("p.face", msms_faces);
  EXPECT_FAILS_WITH("p.vert: line 5: this vertex has 10 numbers", read_mesh<3>(vertices));
  folder.file("p.vert", msms_vertices);
  folder.file("p.face", edited(msms_faces, "1 3 4", "1 3 2 4"));
  EXPECT_FAILS_WITH("p.face: line 3: this face has 6 numbers", read_mesh<3>(vertices));
}

TEST(Formats, Ply) {
  std::string bytes =
      "ply\nformat binary_big_endian 1.0\ncomment c\nelement face 4\nproperty list ushort uint "
      "vertex_index\n"
      "property list uchar short other\nelement nothing 9\nelement vertex 4\nproperty double "
      "z\nproperty char red\n"
      "property float x\nproperty int16 y\nend_header\n";
  const auto put = [&](std::uint64_t bits, int size) {
    while (size-- > 0) bytes += static_cast<char>(bits >> (8 * size));
  };
  for (int face = 0; face < 4; ++face) {
    put(3, 2);
    for (int corner = 1; corner < 4; ++corner) put((face + corner) % 4, 4);
    put(0x010203, 3);
  }
  for (int vertex = 0; vertex < 4; ++vertex) {
    put(std::bit_cast<std::uint64_t>(vertex == 1 ? 0.5 : 0.0), 8);
    put(7, 1);
    put(std::bit_cast<std::uint32_t>(vertex == 2 ? 1.5F : 0.0F), 4);
    put(vertex == 3 ? 0xFFFE : 0, 2);
  }
  EXPECT_NEAR(volume(parse(bytes)), 0.25, 1e-14);
  EXPECT_FAILS_WITH("but the file ends; it is truncated", parse(bytes.substr(0, bytes.size() - 1)));
  EXPECT_FAILS_WITH("line 3: 4000000000 of the element \"vertex\" are declared",
                    parse(edited(ply, "vertex 4", "vertex 4000000000")));
  EXPECT_FAILS_WITH("line 17: the file goes on", parse(edited(ply, "face 4", "face 3")));
  EXPECT_FAILS_WITH("line 17: there is no vertex 4", parse(edited(ply, "3 1 2 3", "3 1 2 4")));
}

TEST(Formats, MsmsFromEitherFile) {
  const ScratchFolder folder;
  const auto vertices = folder.file("p.vert", msms_vertices);
  EXPECT_FAILS_WITH("other file p.face: cannot open", read_mesh<3>(vertices));
  for (const std::string header :
       {"", "# MSMS solvent excluded surface faces\n#faces\n4 1 1.00 1.50\n", "# a\n4\n"}) {
    const auto triangles = folder.file("p.face", header + msms_faces);
    EXPECT_NEAR(volume(read_mesh<3>(vertices, {.nodes = 2})), 0.25, 1e-14);
    EXPECT_NEAR(volume(read_mesh<3>(triangles, {.nodes = 2})), 0.25, 1e-14);
  }
  folder.file("p.face", edited(msms_faces, " ", "\xC2\xA0"));
  EXPECT_NEAR(volume(read_mesh<3>(vertices, {.nodes = 2})), 0.25, 1e-14);
  folder.file("p.face", "# a\n5\n" + msms_faces);
  EXPECT_FAILS_WITH("p.face: line 6: 5 faces are declared", read_mesh<3>(vertices));
  folder.file("p.face", "# a\n4000000000\n" + msms_faces);
  EXPECT_FAILS_WITH("p.face: line 2: 4000000000 faces are declared", read_mesh<3>(vertices));
  folder.file("p.face", msms_faces + "2 3");
  EXPECT_FAILS_WITH("p.face: line 5: expected a vertex's number, but the file ends",
                    read_mesh<3>(vertices));
}

TEST(Formats, SlowPolygonsAreSplit) {
  Random random(3);
  for (int trial = 0; trial < 30; ++trial) {
    // A prism on a star, some of whose corners lie on straight sides.
    std::vector<detail::Complex> star;
    for (int i = 0, count = 4 + trial; i < count; ++i) {
      const detail::Complex next = std::polar(random.uniform(0.2, 1), 2 * detail::pi * i / count);
      if (i % 3 == 1) star.push_back((star.back() + next) / 2.0);
      star.push_back(next);
    }
    std::ostringstream text;
    text.precision(17);
    std::array<std::string, 2> ends{"f", "f"};
    double area = 0;
    for (std::size_t i = 0; i < star.size(); ++i) {
      const std::size_t next = (i + 1) % star.size();
      area += (std::conj(star[i]) * star[next]).imag() / 2;
      for (int end = 0; end < 2; ++end) {
        text << "v " << star[i].real() << ' ' << end + 0.3 * star[i].real() << ' ' << star[i].imag()
             << '\n';
        ends[end] += " " + std::to_string(2 * i + end + 1);
      }
      text << "f " << 2 * i + 1 << ' ' << 2 * i + 2 << ' ' << 2 * next + 2 << ' ' << 2 * next + 1
           << '\n';
    }
    const Boundary<3> prism = parse(text.str() + ends[0] + "\n" + ends[1]);
    EXPECT_NEAR(volume(prism), area, 1e-13);
    EXPECT_TRUE(is_watertight(prism));
  }
  EXPECT_FAILS_WITH("crosses",
                    parse("v 0 0 0\nv 2 2 0\nv 2 0 0\nv 0 1 0\nf 1 2 3 4\n", {.open = true}));
}

TEST(Formats, GmshRepeatsItsSections) {
  const std::string appended = contents(io_data("awkward/appended_view.msh"));
  const Boundary<3> one = parse(appended);
  EXPECT_EQ(one.panel_count(), 12);
  EXPECT_NEAR(volume(one), 1.0 / 6, 1e-15);
  const std::string far_away = edited(appended, "\n1 0 0 0\n2 1 0 0\n3 0 1 0\n4 0 0 1",
                                      "\n1 0 0 5\n2 1 0 5\n3 0 1 5\n4 0 0 6");
  EXPECT_NEAR(volume(parse(appended + far_away)), 1.0 / 3, 1e-14);
  EXPECT_NEAR(volume(parse(contents(io_data("blocks_41_binary.msh")) + far_away)), 2 + 1.0 / 6,
              1e-13);
}

TEST(Formats, OthersAreNamed) {
  EXPECT_FAILS_WITH("a STEP model, which is not read; mesh it", parse("ISO-10303-21;\nHEADER;\n"));
  EXPECT_FAILS_WITH("-format msh41 -o new.msh` (this is Gmsh 4.0)", parse("$MeshFormat\n4 0 8\n"));
  for (const auto& [start, name] : {std::pair{"    -1\n  2411\n", "an I-deas universal mesh"},
                                    {"$ part\nGRID    1       0\n", "a Nastran mesh"},
                                    {"#VRML V1.0 ascii\n", "a VRML model"},
                                    {"NDIME= 3\n", "an SU2 mesh"},
                                    {"  0\r\nSECTION\r\n", "a DXF drawing"},
                                    {"<svg>", "an SVG drawing"}}) {
    EXPECT_FAILS_WITH(name + ", which is not read; "s, parse(start));
  }
  EXPECT_FAILS_WITH("use read_curve", parse("solid of revolution\n0 0\n1 0\n0 1\n"));
  EXPECT_FAILS_WITH("use read_mesh", read_gmsh<3>(io_data("awkward/tet.stl")));
}

TEST(Formats, TheSummary) {
  EXPECT_EQ(summarize_mesh(io_data("plate.msh")).value().dimension, 2);
  EXPECT_THAT(summarize_mesh(io_data("plate.msh")).value().group_names,
              testing::IsSupersetOf({"plate", "rim"}));
  EXPECT_EQ(summarize_mesh(io_data("awkward/tet.stl")).value().dimension, 3);
  EXPECT_FALSE(summarize_mesh(io_data("awkward/annulus_merged.csv")));
}

TEST(Formats, SlowTheNodesSuitTheMesh) {
  EXPECT_EQ(read_mesh<3>(io_data("awkward/tet.stl")).size(), 4 * 192);
  std::ostringstream plate;
  constexpr int side = 30;
  for (int i = 0; i < side * side; ++i) {
    plate << "v " << i % side << ' ' << i / side << " 0\n";
    if (i % side > 0 && i > side)
      plate << "f -1 -2 " << -side - 1 << "\nf -2 " << -side - 2 << ' ' << -side - 1 << '\n';
  }
  EXPECT_EQ(detail::parse_mesh<3>("m", "m", plate.str(), {.open = true}).size(), 2 * 29 * 29 * 12);
}

}  // namespace qbmax::formats_test
