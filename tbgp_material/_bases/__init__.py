"""The bases. Each folder has `RECIPES` to train it, and `BASIS` and `EXTRAPOLATION` to save it."""

from . import component, directional, history, paper, polynomial, spline
from .directional.screening import symmetry_error as symmetry_error
from .recipe import Recipe

BASES = (spline, polynomial, component, directional, paper, history)
RECIPES: tuple[Recipe, ...] = tuple(recipe for folder in BASES for recipe in folder.RECIPES)
