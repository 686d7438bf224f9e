// Twelve rows of two beams of unit length: a simple one from x = 0, and a clamped one from x = 1.5.

For row In {0:11}
  For column In {0:1}
    first = newp;
    For i In {0:2}
      Point(first + i) = {1.5 * column + i / 2, row / 5, 0};
    EndFor
    Line(first) = {first, first + 1};
    Line(first + 1) = {first + 1, first + 2};
  EndFor
EndFor
