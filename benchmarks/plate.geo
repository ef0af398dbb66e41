// A plate with six holes and an insert. The benchmark sets `solid`, the element size `h`, and `split`.
SetFactory("OpenCASCADE");
Rectangle(1) = {0, 0, 0, 2, 1};
For i In {0:5}
  Disk(2 + i) = {0.3 + 0.7 * (i % 3), 0.17 + 0.66 * Floor(i / 3), 0, 0.08};
EndFor
BooleanDifference(10) = {Surface{1}; Delete;}{Surface{2:7}; Delete;};
Disk(11) = {1, 0.5, 0, 0.45, 0.17};
BooleanFragments{Surface{10}; Delete;}{Surface{11}; Delete;}

e = 1e-4;
If (solid)
  Extrude {0, 0, 0.2} {Surface{:};}
  insert() = Volume In BoundingBox{0.5, 0.3, -e, 1.5, 0.7, 1};
  plate() = Volume{:};
  plate() -= insert();
  Physical Volume("plate", 1) = plate();
  Physical Volume("insert", 2) = insert();
  Physical Surface("hot", 1) = Surface In BoundingBox{-e, -e, -e, e, 2, 1};
  Physical Surface("cold", 2) = Surface In BoundingBox{2 - e, -e, -e, 3, 2, 1};
Else
  insert() = Surface In BoundingBox{0.5, 0.3, -e, 1.5, 0.7, 1};
  plate() = Surface{:};
  plate() -= insert();
  Physical Surface("plate", 1) = plate();
  Physical Surface("insert", 2) = insert();
  Physical Curve("hot", 1) = Curve In BoundingBox{-e, -e, -e, e, 2, 1};
  Physical Curve("cold", 2) = Curve In BoundingBox{2 - e, -e, -e, 3, 2, 1};
EndIf

Mesh.MeshSizeMin = h;
Mesh.MeshSizeMax = h;

// Into the same quadrilaterals or hexahedra that adafac makes, for a program that takes no others.
Mesh.SubdivisionAlgorithm = split * (1 + solid);
Mesh.SecondOrderLinear = 1;
