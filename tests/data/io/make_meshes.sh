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
