// A space frame on a square grid of 5 m bays, with storeys of 3 m.

DefineConstant[ bays = 2, storeys = 4 ];
side = bays + 1;

For k In {0:storeys}
  For j In {0:bays}
    For i In {0:bays}
      here = 1 + i + side * (j + side * k);
      Point(here) = {5 * i, 5 * j, 3 * k};
      If (k > 0)
        Line(3 * here) = {here - side^2, here};
        If (i > 0) Line(3 * here + 1) = {here - 1, here}; EndIf
        If (j > 0) Line(3 * here + 2) = {here - side, here}; EndIf
      EndIf
    EndFor
  EndFor
EndFor
