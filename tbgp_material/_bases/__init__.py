"""The table of bases. Each folder has `RECIPES` to train it, and `BASIS` and `WALL` to save it."""

from . import component, polynomial, spline
from .recipe import Recipe

BASES = (spline, polynomial, component)
RECIPES: tuple[Recipe, ...] = tuple(recipe for folder in BASES for recipe in folder.RECIPES)
