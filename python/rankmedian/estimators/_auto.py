"""A blend of the other learners, with weights learned from held-out rows."""

from __future__ import annotations

import math
import warnings
from collections.abc import Sequence
from typing import Any

from rankmedian import _core
from rankmedian._support.options import as_seed, check_choice, check_number, refuse_option
from rankmedian._support.progress import current_progress
from rankmedian._support.text import quote
from rankmedian.estimators._base import BaseRanker
from rankmedian.estimators._docs import with_shared_docs


@with_shared_docs
class AutoRanker(BaseRanker):
    """Fits several learners and blends them: the most accurate choice, and the slowest to fit.

    The learners' log-odds are added up with the weights that best predict rows which they did not
    see. A learner that adds nothing is dropped from the model.

    {rows}

    Parameters
    ----------
    learners : list of str or None
        Any of "forest", "linear", "stacked_forest" (a forest that also sees the linear model's
        scores), "boosting" and "neighbors", which are fitted in that order. None is all but
        "neighbors", which would put the training rows into the model's file. Only "linear" and
        "boosting" take attributes, and they and "forest" take costs.
    time_budget : float or None
        Seconds, after which learners that have not finished are given up. If none has finished,
        the model is a quick linear one, with a warning. The result then depends on the machine.
    {common}
    {random_state}

    Attributes
    ----------
    weights_ : dict
        What multiplies the log-odds of each learner that was kept, heaviest first.
    losses_ : dict
        The mean held-out logistic loss per pair of each learner that finished, and of the "blend".
        With attributes or costs, it is the loss that they were fitted to.
    """

    _takes_attributes = _takes_costs = True

    def __init__(
        self,
        learners: Sequence[str] | None = None,
        *,
        time_budget: float | None = None,
        unranked: str = "unknown",
        ties: str | None = None,
        target: str = "ranks",
        consensus: str = "auto",
        allow_ties: bool = False,
        n_jobs: int | None = None,
        random_state: Any = None,
    ) -> None:
        self.learners = learners
        self.time_budget = time_budget
        self.unranked = unranked
        self.ties = ties
        self.target = target
        self.consensus = consensus
        self.allow_ties = allow_ties
        self.n_jobs = n_jobs
        self.random_state = random_state

    def summary(self) -> str:
        """A table of what became of each learner."""
        self._model()
        lines = [f"{'learner':<16}{'held-out loss':>13}  weight"]
        for name, loss in self.losses_.items():
            weight = f"{self.weights_[name]:.2f}" if name in self.weights_ else "dropped"
            shown = "" if math.isnan(loss) else f"{loss:.4f}"
            weight += " on a sample" * math.isnan(loss)
            lines.append(f"{name:<16}{shown:>13}  {'' if name == 'blend' else weight}".rstrip())
        lines += [f"{name:<16}{'':>13}  not finished" for name in self._unfinished]
        if not self.losses_:
            lines.append("The model is a quick linear one.")
        return "\n".join(lines)

    def _options(self) -> _core.AutoOptions:
        options = _core.AutoOptions()
        if self.learners is not None:
            if not isinstance(self.learners, list | tuple):
                refuse_option("learners", self.learners, "a list of names", "None")
            known = _core.Learner.__members__
            options.learners = [known[check_choice("learners", x, known)] for x in self.learners]
        if self.time_budget is not None:
            budget = check_number("time_budget", self.time_budget, 0, above=True, also="None")
            options.time_budget = budget
        options.seed = as_seed(self.random_state)
        options.decoding = self._decoding()
        return options

    def _options_for(self, data: _core.TrainingData) -> _core.AutoOptions:
        options = self._options()
        kind, able = "attributes", ["linear", "boosting"]
        if not data.schema.has_attributes():
            if data.rankings.target == _core.Target.ranks:
                return options
            kind, able = "costs", ["forest", *able]
        if unable := [name for name in self.learners or () if name not in able]:
            raise ValueError(f"learners has {quote(unable)}, but only {quote(able)} take {kind}.")
        return options

    def _fit(self, data: _core.TrainingData) -> _core.Model:
        fit = _core.fit_auto(data, self._options_for(data), self._threads(), current_progress())
        finished = [report for report in fit.learners if report.finished]
        if not finished and self.time_budget is not None:
            warnings.warn(
                f"No learner finished within time_budget={self.time_budget:g} seconds, so the "
                "model is a quick linear one of a sample of the rows. Allow more time.",
                stacklevel=3,
            )
        by_weight = sorted(finished, key=lambda report: -report.weight)
        self.weights_ = {
            report.learner.name: report.weight for report in by_weight if report.weight
        }
        self.losses_ = {report.learner.name: report.loss for report in by_weight}
        if finished:
            self.losses_["blend"] = fit.loss
        self._unfinished = [report.learner.name for report in fit.learners if not report.finished]
        return fit.model
