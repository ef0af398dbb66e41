// A piece of an insulated steel pipe, in metres. x is the radius, and y runs along the pipe.
// Mesh it with: gmsh -2 pipe.geo
SetFactory("OpenCASCADE");
Rectangle(1) = {0.05, 0, 0, 0.005, 0.1};
Rectangle(2) = {0.055, 0, 0, 0.04, 0.1};
Coherence;
Mesh.MeshSizeMax = 0.012;

Physical Surface("steel") = {1};
Physical Surface("wool") = {2};

// The pipe goes on beyond the piece, so its cuts get no condition.
Physical Curve("steam") = Curve In BoundingBox{0.049, -1, -1, 0.051, 1, 1};
Physical Curve("air") = Curve In BoundingBox{0.094, -1, -1, 0.096, 1, 1};
