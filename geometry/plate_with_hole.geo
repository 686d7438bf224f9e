// A quarter of a square plate with a round hole at its centre.

SetFactory("OpenCASCADE");
DefineConstant[ a = 10, half = 50 ];

Rectangle(1) = {0, 0, 0, half, half};
Disk(2) = {0, 0, 0, a};
BooleanDifference{ Surface{1}; Delete; }{ Surface{2}; Delete; }
MeshSize{ Point In BoundingBox{-a, -a, -a, 1.01 * a, 1.01 * a, a} } = a / 12;
