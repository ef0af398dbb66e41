// A square of tissue around three capillaries, in micrometres. Mesh it with: gmsh -2 tissue.geo
SetFactory("OpenCASCADE");
Rectangle(1) = {0, 0, 0, 120, 120};
Disk(2) = {30, 35, 0, 5};
Disk(3) = {85, 30, 0, 5};
Disk(4) = {45, 90, 0, 5};
BooleanDifference(5) = {Surface{1}; Delete;}{Surface{2:4}; Delete;};

Mesh.MeshSizeMax = 24;
Mesh.MeshSizeExtendFromBoundary = 0;
Mesh.MeshSizeFromCurvature = 8;

// Second-order elements keep the capillaries round under refinement.
Mesh.ElementOrder = 2;

Physical Surface("tissue") = {5};
Physical Curve("capillary walls", 1) = Curve In BoundingBox{1, 1, -1, 119, 119, 1};
