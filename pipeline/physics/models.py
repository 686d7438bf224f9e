"""Which class builds each model."""

from importlib import import_module

from pipeline.case.schema import Case
from pipeline.mesh.mesh import Mesh
from pipeline.physics.model import Model

_ELASTIC = ("continuum.elasticity", "Elasticity")
_MEMBERS = ("members.frame", "Frame")
_CLASSES = {
    "plane_strain": _ELASTIC,
    "plane_stress": _ELASTIC,
    "axisymmetric": _ELASTIC,
    "solid": _ELASTIC,
    "bar": _ELASTIC,
    "scalar": ("continuum.scalar", "Scalar"),
    "truss2d": _MEMBERS,
    "truss3d": _MEMBERS,
    "frame2d": _MEMBERS,
    "frame3d": _MEMBERS,
}


def build_model(case: Case, mesh: Mesh, divided: bool = False) -> Model:
    """`divided` says that the mesh stage divided the members without the user's asking."""
    module, name = _CLASSES[case.model]
    model: Model = getattr(import_module(f"pipeline.physics.{module}"), name)(case, mesh, divided)
    model.prepare()
    return model
