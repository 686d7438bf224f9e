// The dam on a structured grid: n cells along the base and n up the face, n * n triangles in all.

DefineConstant[ n = 2 ];
Include "dam.geo";

Mesh.TransfiniteTri = 1;
Transfinite Curve{1, 2, 3} = n + 1;
Transfinite Surface{1} = {1, 2, 3};
