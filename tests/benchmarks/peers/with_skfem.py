"""The plane dam in scikit-fem with SciPy's solvers, on our first-order mesh.

Prints the strain energy, or with a number of modes the last frequency. Usage: with_skfem.py MESH.msh [MODES]
"""

import sys

import meshio
import numpy as np
import skfem
from scipy.sparse.linalg import eigsh
from skfem.helpers import dot
from skfem.models.elasticity import linear_elasticity

source = meshio.gmsh.read(sys.argv[1])
mesh = skfem.MeshTri(source.points[:, :2].T.copy(), source.cells_dict["triangle"].T.copy())
basis = skfem.Basis(mesh, skfem.ElementVector(skfem.ElementTriP2()))
stiffness = linear_elasticity(11.11e9, 25e9).assemble(basis)
held = basis.get_dofs(lambda x: x[1] < 1e-9)
if len(sys.argv) > 2:
    mass = skfem.BilinearForm(lambda u, v, _: 2400 * dot(u, v)).assemble(basis)
    free_stiffness, free_mass = skfem.condense(stiffness, mass, D=held, expand=False)
    print(np.sqrt(eigsh(free_stiffness, int(sys.argv[2]), free_mass, sigma=0)[0].max()) / (2 * np.pi))
else:
    face = basis.boundary(lambda x: x[0] < 1e-9)
    water = skfem.LinearForm(lambda v, w: 1e4 * (20 - w.x[1]) * v[0]).assemble(face)
    print(water @ skfem.solve(*skfem.condense(stiffness, water, D=held)) / 2)
