"""Pictures of fitted models. Each function draws on `ax` or a new figure, and returns the axes."""

from importlib.util import find_spec

if find_spec("matplotlib") is None:
    raise ImportError("rankmedian.plot needs Matplotlib: pip install matplotlib")

from rankmedian.plot._charts import importances, pairwise, pruning_path
from rankmedian.plot._tree import tree

__all__ = ["importances", "pairwise", "pruning_path", "tree"]
