// The tallest block of the Koyna dam, 103 m high.

xs[] = {0, 70, 19.25, 14.8, 0};
ys[] = {0, 0, 66.5, 103, 103};
For i In {1:5}
  Point(i) = {xs[i - 1], ys[i - 1], 0};
EndFor
For i In {1:5}
  Line(i) = {i, i % 5 + 1};
EndFor
Curve Loop(1) = {1:5};
Plane Surface(1) = {1};

Physical Curve("base") = {1};
