// A tube along z with radii 1 and 1.3 and length 4, in curved hexahedra.
Point(1) = {1, 0, 0}; Point(2) = {1.3, 0, 0}; Point(3) = {1.3, 0, 4}; Point(4) = {1, 0, 4};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 1};
Curve Loop(1) = {1:4};
Plane Surface(1) = {1};
Transfinite Curve{1, 3} = 2;
Transfinite Curve{2, 4} = 9;
Transfinite Surface{1};
Recombine Surface{1};
face = 1;
For k In {0:3}
    made() = Extrude{{0, 0, 1}, {0, 0, 0}, Pi/2}{Surface{face}; Layers{3}; Recombine;};
    face = made(0);
    wall(k) = made(1); base(k) = made(2); tip(k) = made(4); inside(k) = made(5);
EndFor
Physical Volume("wall", 1) = wall();
Physical Surface("base", 1) = base();
Physical Surface("tip", 2) = tip();
Physical Surface("inside", 3) = inside();
Mesh.ElementOrder = 2;
