// A portal frame. With a rise, its beam is a pitched roof.
//
//        3
//     2 /  \ 4
//     |      |
//     1      5

DefineConstant[ span = 12, height = 5, rise = 0 ];

Point(1) = {0, 0, 0};
Point(2) = {0, height, 0};
Point(3) = {span / 2, height + rise, 0};
Point(4) = {span, height, 0};
Point(5) = {span, 0, 0};
For i In {1:4}
  Line(i) = {i, i + 1};
EndFor

Physical Curve("columns") = {1, 4};
Physical Curve("windward") = {1};
Physical Curve("roof") = {2, 3};
Physical Point("left") = {1};
Physical Point("right") = {5};
Physical Point("eaves") = {2, 4};
