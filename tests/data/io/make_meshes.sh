#!/usr/bin/env bash
# Writes the .msh files of this folder from its .geo files. They were made with Gmsh 4.8.4.
set -euo pipefail
cd "$(dirname "$0")"

mesh() { gmsh -v 2 "$@"; }
incomplete=(-string 'Mesh.SecondOrderIncomplete = 1;')

for order in {1..10}; do
  mesh -2 pyramid.geo -order "$order" -format msh22 -bin -o "pyramid_$order.msh"
  ((order == 1)) ||
    mesh -2 pyramid.geo -order "$order" -format msh22 "${incomplete[@]}" -o "pyramid_${order}i.msh"
done
for order in 1 2 4 6; do
  mesh -2 sphere.geo -order "$order" -bin -o "sphere_$order.msh"
done
mesh -3 solids.geo -order 4 -format msh22 -bin -o solids_4.msh
mesh -3 solids.geo -order 3 -format msh22 -bin "${incomplete[@]}" -o solids_3i.msh
for format in 22 41; do
  mesh -3 blocks.geo -format "msh$format" -o "blocks_$format.msh"
  mesh -3 blocks.geo -format "msh$format" -bin -save_parametric -o "blocks_${format}_binary.msh"
done
mesh -3 blocks.geo -part 2 -o blocks_41_partitioned.msh
mesh -2 plate.geo -order 4 -save_parametric -o plate.msh

# The pyramid in other formats, as Gmsh and meshio write them.
mkdir -p formats
gmsh -v 1 pyramid_1.msh -save -o formats/gmsh_ascii.stl
gmsh -v 1 pyramid_1.msh -save -bin -o formats/gmsh_binary.stl
gmsh -v 1 pyramid_1.msh -save -bin -string 'Mesh.StlOneSolidPerSurface = 1;' -o formats/gmsh_solids.stl
/usr/bin/python3 - <<'PYTHON'
import meshio

mixed = meshio.read("pyramid_1.msh")
mixed = meshio.Mesh(mixed.points, [c for c in mixed.cells if c.type in ("triangle", "quad")])
triangles = meshio.read("formats/gmsh_ascii.stl")
triangles = meshio.Mesh(triangles.points, triangles.cells)
for kind, binary in (("ascii", False), ("binary", True)):
    meshio.stl.write(f"formats/meshio_{kind}.stl", triangles, binary=binary)
    meshio.ply.write(f"formats/meshio_{kind}.ply", mixed, binary=binary)
    meshio.gmsh.write(f"formats/meshio_{kind}.msh", triangles, "4.1", binary=binary)
meshio.gmsh.write("formats/meshio_22.msh", mixed, "2.2")
meshio.write("formats/meshio.obj", mixed)
meshio.write("formats/meshio.off", triangles)
meshio.ansys.write("formats/meshio_ansys.msh", triangles, binary=False)
PYTHON
