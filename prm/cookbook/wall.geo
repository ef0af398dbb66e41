// A section through a wall, in metres: masonry inside, insulation outside, and a concrete balcony slab through both.
// Mesh it with: gmsh -2 wall.geo
SetFactory("OpenCASCADE");
Rectangle(1) = {0, -0.6, 0, 0.2, 0.5};
Rectangle(2) = {0, 0.1, 0, 0.2, 0.5};
Rectangle(3) = {0.2, -0.6, 0, 0.1, 0.5};
Rectangle(4) = {0.2, 0.1, 0, 0.1, 0.5};
Rectangle(5) = {-0.3, -0.1, 0, 0.5, 0.2};
Rectangle(6) = {0.3, -0.1, 0, 0.4, 0.2};
Rectangle(7) = {0.2, -0.1, 0, 0.1, 0.2};
Coherence;
Mesh.MeshSizeMax = 0.15;

Physical Surface("masonry") = {1, 2};
Physical Surface("insulation") = {3, 4};
Physical Surface("concrete") = {5, 6};
Physical Surface("joint") = {7};

// The wall and the floor go on beyond the section, so their cuts get no condition.
e = 0.001;
Physical Curve("inside", 1) = {Curve In BoundingBox{-1, 0.1 - e, -e, e, 1, e},
                               Curve In BoundingBox{-1, -1, -e, e, -0.1 + e, e}};
Physical Curve("outside", 2) = {Curve In BoundingBox{0.3 - e, -1, -e, 1, -0.1 + e, e},
                                Curve In BoundingBox{0.3 - e, 0.1 - e, -e, 1, 1, e},
                                Curve In BoundingBox{0.7 - e, -1, -e, 1, 1, e}};
