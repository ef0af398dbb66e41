// A section through a wall, in metres: masonry inside, insulation outside, and a concrete balcony slab through both.
// Mesh it with: gmsh -2 wall.geo
xs[] = {-0.3, 0, 0.2, 0.3, 0.7};
ys[] = {-0.6, -0.1, 0.1, 0.6};
For i In {0:4}
  For j In {0:3}
    Point(10*i + j + 1) = {xs[i], ys[j], 0};
  EndFor
EndFor

// Curves 1.. run along x and 101.. along y, and surfaces are named after their lower left point.
For i In {0:3}
  For j In {0:3}
    p = 10*i + j + 1;
    Line(p) = {p, p + 10};
    Transfinite Curve{p} = Round((xs[i + 1] - xs[i]) / 0.1) + 1;
  EndFor
EndFor
For i In {0:4}
  For j In {0:2}
    p = 10*i + j + 1;
    Line(100 + p) = {p, p + 1};
    Transfinite Curve{100 + p} = Round((ys[j + 1] - ys[j]) / 0.1) + 1;
  EndFor
EndFor
blocks[] = {11, 13, 21, 23, 2, 12, 22, 32};
For b In {0:7}
  p = blocks[b];
  Curve Loop(p) = {p, 110 + p, -(p + 1), -(100 + p)};
  Plane Surface(p) = {p};
  Transfinite Surface{p};
EndFor
Mesh.RecombineAll = 1;

Physical Surface("masonry", 1) = {11, 13};
Physical Surface("insulation", 2) = {21, 23};
Physical Surface("concrete", 3) = {2, 12, 32};
Physical Surface("slab in the insulation", 4) = {22};
Physical Curve("inside", 1) = {111, 113, 2, 3};
Physical Curve("outside", 2) = {131, 133, 32, 33, 142};
