// The meridian of a body that runs from a sphere through a taper into a cylinder. x is the radius.

r = Sqrt(0.5);
Point(1) = {0, 0, 0};
Point(2) = {1, 0, 0};
Point(3) = {1.4, 0, 0};
Point(4) = {1.4 * Cos(Pi / 6), 0.7, 0};
Point(5) = {1, 1.39, 0};
Point(6) = {1, 1.79, 0};
Point(7) = {r, 1.79, 0};
Point(8) = {r, r, 0};
Line(1) = {2, 3};
Circle(2) = {3, 1, 4};
For i In {3:6}
  Line(i) = {i + 1, i + 2};
EndFor
Circle(7) = {8, 1, 2};
Curve Loop(1) = {1:7};
Plane Surface(1) = {1};

Physical Curve("ends") = {1, 5};
