// A quarter of a thick cylinder's section.

DefineConstant[ a = 100, b = 200 ];

Point(1) = {0, 0, 0};
Point(2) = {a, 0, 0};
Point(3) = {b, 0, 0};
Point(4) = {0, b, 0};
Point(5) = {0, a, 0};
Line(1) = {2, 3};
Circle(2) = {3, 1, 4};
Line(3) = {4, 5};
Circle(4) = {5, 1, 2};
Curve Loop(1) = {1:4};
Plane Surface(1) = {1};

Physical Curve("bottom") = {1};
Physical Curve("left") = {3};
Physical Curve("bore") = {4};
