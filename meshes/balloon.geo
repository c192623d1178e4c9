// An eighth of a thick-walled sphere, in curved tetrahedra.
SetFactory("OpenCASCADE");
Sphere(1) = {0, 0, 0, 1.4, 0, Pi/2, Pi/2};
Sphere(2) = {0, 0, 0, 1.0};
BooleanDifference(3) = {Volume{1}; Delete;}{Volume{2}; Delete;};
e = 1e-3;
Physical Volume("wall", 1) = {3};
Physical Surface("x = 0", 1) = Surface In BoundingBox{-e, -2, -2, e, 2, 2};
Physical Surface("y = 0", 2) = Surface In BoundingBox{-2, -e, -2, 2, e, 2};
Physical Surface("z = 0", 3) = Surface In BoundingBox{-2, -2, -e, 2, 2, e};
Physical Surface("inside", 4) = Surface In BoundingBox{-1.1, -1.1, -1.1, 1.1, 1.1, 1.1};
Mesh.MeshSizeMax = 0.25;
Mesh.ElementOrder = 2;
