// Volume elements only: a pyramid under tetrahedra, a hexahedron and a prism, apart from each other.
// The volume is 4/3 + 1 + 1/2.
Include "pyramid.geo";
Surface Loop(1) = {1:5};
Volume(1) = {1};
Point(11) = {2, 0, 0}; Point(12) = {3, 0, 0};
Line(11) = {11, 12};
square[] = Extrude {0, 1, 0} { Curve{11}; Layers{1}; Recombine; };
Point(101) = {4, 0, 0}; Point(102) = {5, 0, 0}; Point(103) = {4, 1, 0};
Line(101) = {101, 102}; Line(102) = {102, 103}; Line(103) = {103, 101};
Curve Loop(101) = {101:103};
Plane Surface(101) = {101};
Transfinite Curve{11, 101:103} = 2;
Transfinite Surface{101};
Extrude {0, 0, 1} { Surface{square[1], 101}; Layers{1}; Recombine; }
Physical Volume(1) = Volume{:};
