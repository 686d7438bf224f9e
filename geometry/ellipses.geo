// A quarter of the plate between two ellipses, of NAFEMS LE1 and LE10. Their point D is Point 2.

DefineConstant[ thickness = 0 ];  // none gives the membrane

Point(1) = {0, 0, 0};
Point(2) = {2, 0, 0, 0.03};
Point(3) = {3.25, 0, 0};
Point(4) = {0, 2.75, 0};
Point(5) = {0, 1, 0};
Line(1) = {2, 3};
Ellipse(2) = {3, 1, 3, 4};
Line(3) = {4, 5};
Ellipse(4) = {5, 1, 2, 2};
Curve Loop(1) = {1:4};
Plane Surface(1) = {1};

Physical Curve("rim") = {2};
If (thickness > 0)
  upper[] = Extrude{0, 0, thickness / 2}{ Surface{1}; };
  lower[] = Extrude{0, 0, -thickness / 2}{ Surface{1}; };
  Physical Surface("outside") = {upper[3], lower[3]};
EndIf
