// A rectangle or a box, with a round hole or with cells on a grid if asked for.

SetFactory("OpenCASCADE");
DefineConstant[ L = 1, depth = 0, hole = 0, grid = 0 ];

Rectangle(1) = {0, 0, 0, L, 1};
If (hole > 0)
  Disk(2) = {L / 2, 0.5, 0, hole};
  BooleanDifference{ Surface{1}; Delete; }{ Surface{2}; Delete; }
EndIf
If (grid > 0)
  Transfinite Curve{:} = grid + 1;
  Transfinite Surface{1};
  Recombine Surface{1};
EndIf
If (depth > 0 && grid > 0)
  Extrude{0, 0, depth}{ Surface{1}; Layers{grid}; Recombine; }
ElseIf (depth > 0)
  Extrude{0, 0, depth}{ Surface{1}; }
EndIf
