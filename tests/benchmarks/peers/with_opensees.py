"""The building in OpenSeesPy, on our mesh. Prints the roof's drift. Usage: with_opensees.py MESH.msh SYSTEM"""

import sys

import meshio
import numpy as np
import openseespy.opensees as opensees

source = meshio.gmsh.read(sys.argv[1])
points = source.points
opensees.model("basic", "-ndm", 3, "-ndf", 6)
opensees.timeSeries("Constant", 1)
opensees.pattern("Plain", 1, 1)
for node, point in enumerate(points.tolist(), 1):
    opensees.node(node, *point)
    if point[2] == 0:
        opensees.fix(node, *[1] * 6)
    else:
        opensees.load(node, 1000.0, 0.0, -10000.0, 0.0, 0.0, 0.0)
opensees.geomTransf("Linear", 1, 0.0, 0.0, 1.0)
opensees.geomTransf("Linear", 2, 1.0, 0.0, 0.0)
for number, (start, end) in enumerate(source.cells_dict["line"].tolist(), 1):
    axes = 1 if points[start, 2] == points[end, 2] else 2
    opensees.element("elasticBeamColumn", number, start + 1, end + 1, 0.16, 30e9, 12.5e9, 0.0036, 0.0021, 0.0021, axes)
opensees.constraints("Plain")
opensees.numberer("RCM")
opensees.system(sys.argv[2])
opensees.algorithm("Linear")
opensees.integrator("LoadControl", 1.0)
opensees.analysis("Static")
opensees.analyze(1)
print(opensees.nodeDisp(int(np.linalg.norm(points - [0, 0, 90], axis=1).argmin()) + 1, 1))
