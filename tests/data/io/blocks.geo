// Two unit cubes with a face in common, and groups that overlap.
SetFactory("OpenCASCADE");
Box(1) = {0, 0, 0, 1, 1, 1};
Box(2) = {1, 0, 0, 1, 1, 1};
BooleanFragments{ Volume{1, 2}; Delete; }{}
Transfinite Curve{:} = 2;
Transfinite Surface{:};
Mesh.MeshSizeMin = 10;
Physical Surface("lid", 3) = Surface In BoundingBox{-0.1, -0.1, 0.9, 2.1, 1.1, 1.1};
Physical Surface("left skin", 5) = Surface In BoundingBox{-0.1, -0.1, -0.1, 1.1, 1.1, 1.1};
Physical Volume("left", 10) = {1};
Physical Volume("right", 11) = {2};
