// A Pratt truss of 13 bars, 12 m long and 3 m deep.
//
//        6---7---8
//      / | \ | / | \
//     1--2---3---4--5

Point(1) = {0, 0, 0};  Point(2) = {3, 0, 0};  Point(3) = {6, 0, 0};  Point(4) = {9, 0, 0};  Point(5) = {12, 0, 0};
Point(6) = {3, 3, 0};  Point(7) = {6, 3, 0};  Point(8) = {9, 3, 0};

Line(1) = {1, 2};  Line(2) = {2, 3};  Line(3) = {3, 4};  Line(4) = {4, 5};  // bottom chord
Line(5) = {1, 6};  Line(6) = {6, 7};  Line(7) = {7, 8};  Line(8) = {8, 5};  // top chord
Line(9) = {2, 6};  Line(10) = {3, 7};  Line(11) = {4, 8};                   // posts
Line(12) = {6, 3};  Line(13) = {8, 3};                                      // diagonals

Physical Point("deck") = {2, 3, 4};
