// A straight line along x in two equal parts.

DefineConstant[ L = 1 ];

Point(1) = {0, 0, 0};
Point(2) = {L / 2, 0, 0};
Point(3) = {L, 0, 0};
Line(1) = {1, 2};
Line(2) = {2, 3};

Physical Curve("first") = {1};
Physical Curve("second") = {2};
Physical Point("left") = {1};
Physical Point("middle") = {2};
Physical Point("right") = {3};
