"""Load, draw and analyse the cracks that beamfrac grows. Only the names here are public."""

from ._estimators import Dimension, dimension
from ._export import export
from ._maps import write_map
from ._plots.sheet import draw
from ._run import Error, Run, load
from ._search import load_all
from ._table import table

__all__ = [
    "Dimension",
    "Error",
    "Run",
    "dimension",
    "draw",
    "export",
    "load",
    "load_all",
    "table",
    "write_map",
]
