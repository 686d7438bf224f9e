// Three legs, 120 degrees apart on a circle of 3 m, that meet 4 m up.

Point(4) = {0, 0, 4};
For i In {1:3}
  Point(i) = {3 * Cos(2 * Pi * i / 3), 3 * Sin(2 * Pi * i / 3), 0};
  Line(i) = {i, 4};
EndFor
