// A square of side 4 with a round hole of radius 1, in the plane z = 2. Only the hole's lines and the
// triangles are saved.
SetFactory("OpenCASCADE");
Rectangle(1) = {-2, -2, 2, 4, 4};
Disk(2) = {0, 0, 2, 1};
BooleanDifference(3) = { Surface{1}; Delete; }{ Surface{2}; Delete; };
Mesh.MeshSizeMin = 10;
Physical Surface("plate", 1) = {3};
Physical Curve("rim", 2) = Curve In BoundingBox{-1.1, -1.1, 1.9, 1.1, 1.1, 2.1};
Transfinite Curve{:} = 2;
Transfinite Curve{Curve In BoundingBox{-1.1, -1.1, 1.9, 1.1, 1.1, 2.1}} = 9;
