// A ring in 32 quadrilaterals. With Gmsh 4.8.4: gmsh -2 -order 4 -format msh22 ring.geo
Point(1) = {1, 0, 0};
For i In {1:4}
  Point(1 + i) = {1 + 0.4 * Cos(i * Pi / 2), 0, 0.4 * Sin(i * Pi / 2)};
EndFor
For i In {1:4}
  Circle(i) = {1 + i, 1, 2 + i % 4};
EndFor
For i In {1:4}
  arc = i;
  For step In {1:8}
    swept[] = Extrude {{0, 0, 1}, {0, 0, 0}, Pi / 4} { Curve{arc}; };
    arc = swept[0];
  EndFor
EndFor
Transfinite Curve{:} = 2;
Transfinite Surface{:};
Recombine Surface{:};
Physical Surface("top") = Surface In BoundingBox{-2, -2, -0.01, 2, 2, 1};
Physical Surface("bottom") = Surface In BoundingBox{-2, -2, -1, 2, 2, 0.01};
