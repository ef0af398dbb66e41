// Case 2 of ISO 10211, in metres: an aluminium profile and a wooden spacer in the insulation under a concrete sheet.
// Mesh it with: gmsh -2 iso10211.geo
SetFactory("OpenCASCADE");
Rectangle(1) = {0, 0.0415, 0, 0.5, 0.006};
Rectangle(2) = {0, 0.0365, 0, 0.015, 0.005};
Rectangle(3) = {0, 0, 0, 0.5, 0.0015};
Rectangle(4) = {0, 0.0015, 0, 0.0015, 0.0335};
Rectangle(5) = {0, 0.035, 0, 0.015, 0.0015};
Rectangle(6) = {0.0015, 0.0015, 0, 0.0135, 0.0335};
Rectangle(7) = {0.015, 0.0015, 0, 0.485, 0.04};
Coherence;
Mesh.MeshSizeMax = 0.015;

Physical Surface("concrete") = {1};
Physical Surface("wood") = {2};
Physical Surface("aluminium") = {3:5};
Physical Surface("insulation") = {6, 7};

e = 1e-4;
Physical Curve("top") = Curve In BoundingBox{-e, 0.0475 - e, -e, 1, 1, e};
Physical Curve("bottom") = Curve In BoundingBox{-e, -e, -e, 1, e, e};
