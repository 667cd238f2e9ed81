// The unit sphere, coarsely.
SetFactory("OpenCASCADE");
Sphere(1) = {0, 0, 0, 1};
Mesh.MeshSizeMin = 0.6;
Mesh.MeshSizeMax = 0.6;
Recombine Surface{1};
Physical Surface(1) = {1};
