"""Small tools for teaching: stress tensors, elements and their matrices, and weighted residuals."""

from pipeline.fem.element import Derivative, Element, Mean, Value
from pipeline.fem.library import register_element
from pipeline.teaching.elements import element, gauss_rule, plot_shape_functions, simpson_rule
from pipeline.teaching.matrices import Matrices, matrices
from pipeline.teaching.residuals import weighted_residuals
from pipeline.teaching.tensors import (
    invariants,
    principal,
    rotate,
    strain_from_stress,
    stress_from_strain,
    traction,
    von_mises,
)

__all__ = [
    "Derivative",
    "Element",
    "Matrices",
    "Mean",
    "Value",
    "element",
    "gauss_rule",
    "invariants",
    "matrices",
    "plot_shape_functions",
    "principal",
    "register_element",
    "rotate",
    "simpson_rule",
    "strain_from_stress",
    "stress_from_strain",
    "traction",
    "von_mises",
    "weighted_residuals",
]
