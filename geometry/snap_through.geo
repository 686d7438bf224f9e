// Two bars that lean on each other.

DefineConstant[ a = 2, rise = 0.4 ];

Point(1) = {-a, 0, 0};
Point(2) = {0, rise, 0};
Point(3) = {a, 0, 0};
Line(1) = {1, 2};
Line(2) = {2, 3};

Physical Point("feet") = {1, 3};
Physical Point("apex") = {2};
