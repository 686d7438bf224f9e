// A block of the dam between two joints.

DefineConstant[ length = 20 ];
Include "dam.geo";
Delete Physicals;

block[] = Extrude{0, 0, length}{ Surface{1}; };
Physical Surface("foundation") = {block[2]};
Physical Surface("face") = {block[4]};
Physical Volume("block") = {block[1]};
