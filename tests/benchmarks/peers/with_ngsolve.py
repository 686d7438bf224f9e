"""The dam in NGSolve at its fastest: quadratic elements on our first-order mesh, its multigrid, all cores.

Prints the strain energy. Usage: with_ngsolve.py MESH.msh SUPPORT FACE
"""

import os
import sys

import meshio
import ngsolve
import numpy as np
from netgen import meshing
from ngsolve import Grad, InnerProduct, Sym, Trace


def netgen_mesh(path, names):
    source = meshio.gmsh.read(path)
    dim = max(block.dim for block in source.cells)
    side, body = ("line", "triangle", "tetra")[dim - 2 : dim]
    mesh = meshing.Mesh(dim=dim)
    mesh.AddPoints(source.points)
    parts = {"body": (dim, source.cells_dict[body])}
    parts |= {name: (dim - 1, source.cells_dict[side][source.cell_sets_dict[name][side]]) for name in names}
    for name, (level, cells) in parts.items():
        mesh.AddElements(level, mesh.AddRegion(name, dim=level), np.asarray(cells, np.int32), base=0)
    return ngsolve.Mesh(mesh)


def strain_energy(mesh, support, face):
    space = ngsolve.H1(mesh, order=2, dim=mesh.dim, dirichlet=support)
    trial, test = space.TnT()
    work = 50e9 * InnerProduct(Sym(Grad(trial)), Sym(Grad(test)))
    work += 11.11e9 * Trace(Sym(Grad(trial))) * Trace(Sym(Grad(test)))
    form = ngsolve.BilinearForm(work.Compile() * ngsolve.dx, symmetric=True)
    preconditioner = ngsolve.Preconditioner(form, "multigrid", inverse="sparsecholesky")
    form.Assemble()
    water = ngsolve.LinearForm(1e4 * (20 - ngsolve.y) * test[0] * ngsolve.ds(face)).Assemble().vec
    inverse = ngsolve.krylovspace.CGSolver(form.mat, preconditioner.mat, tol=1e-8, maxiter=500)
    return InnerProduct(water, (inverse * water).Evaluate()) / 2


ngsolve.SetNumThreads(os.cpu_count())
with ngsolve.TaskManager():
    print(strain_energy(netgen_mesh(sys.argv[1], sys.argv[2:]), *sys.argv[2:]))
