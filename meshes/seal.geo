// The section of a waisted rubber seal with a round insert, in mm, bonded to two plates.
SetFactory("OpenCASCADE");
Rectangle(1) = {-6, 0, 0, 12, 10};
Disk(2) = {-11, 5, 0, 6.6}; Disk(3) = {11, 5, 0, 6.6};
BooleanDifference(4) = {Surface{1}; Delete;}{Surface{2, 3}; Delete;};
Disk(5) = {0, 5, 0, 2};
BooleanFragments{Surface{4}; Delete;}{Surface{5}; Delete;}
insert() = Surface In BoundingBox{-2.1, 2.9, -1, 2.1, 7.1, 1};
rubber() = Surface{:};
rubber() -= insert();
Physical Surface("rubber", 1) = rubber();
Physical Surface("insert", 2) = insert();
Physical Curve("bottom", 1) = Curve In BoundingBox{-7, -0.01, -1, 7, 0.01, 1};
Physical Curve("top", 2) = Curve In BoundingBox{-7, 9.99, -1, 7, 10.01, 1};
Mesh.MeshSizeMax = 0.7;
