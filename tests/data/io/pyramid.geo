// Four triangles on one square. The volume is 4/3.
Point(1) = {-1, -1, 0}; Point(2) = {1, -1, 0}; Point(3) = {1, 1, 0}; Point(4) = {-1, 1, 0};
Point(5) = {0, 0, 1};
For i In {1:4}
  Line(i) = {i, i % 4 + 1};
  Line(4 + i) = {i, 5};
EndFor
For i In {1:4}
  Curve Loop(i) = {i, 5 + i % 4, -(4 + i)};
  Plane Surface(i) = {i};
EndFor
Curve Loop(5) = {1:4};
Plane Surface(5) = {5};
Transfinite Curve{:} = 2;
Transfinite Surface{:};
Recombine Surface{5};
Mesh.MeshSizeMin = 10;
