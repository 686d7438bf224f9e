// A post with an arm that turns a corner: it is bent both ways and twisted.

Point(1) = {0, 0, 0};
Point(2) = {0, 0, 3};
Point(3) = {2, 0, 3};
Point(4) = {2, 1.5, 3};
For i In {1:3}
  Line(i) = {i, i + 1};
EndFor

Physical Point("foot") = {1};
Physical Point("tip") = {4};
