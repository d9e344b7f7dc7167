"""Compare rankers, on people whom they have not seen, with one ranking for all."""

from rankmedian.evaluation._evaluate import evaluate

__all__ = ["evaluate"]
