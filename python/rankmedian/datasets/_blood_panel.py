"""A ranking task made from the diabetes study that comes with scikit-learn."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

_FEATURES = {"age": "age", "sex": "sex", "bmi": "bmi", "bp": "blood_pressure"}
_MEASURES = {
    "s1": "cholesterol",
    "s2": "ldl",
    "s3": "hdl",
    "s4": "cholesterol_ratio",
    "s5": "triglycerides",
    "s6": "glucose",
}


def load_blood_panel() -> tuple[pd.DataFrame, pd.DataFrame]:
    """Rank 442 diabetes patients' six serum measures by how elevated each one is.

    The data are those of Efron, Hastie, Johnstone and Tibshirani (2004). Nothing is downloaded.

    Returns
    -------
    X
        Age in years, sex (1 or 2; the study does not say which is which), body mass index and
        mean blood pressure.
    Y
        For each patient, rank 1 goes to the measure that is the most standard deviations above
        its mean over all patients.
    """
    from sklearn.datasets import load_diabetes

    study: pd.DataFrame = load_diabetes(as_frame=True, scaled=False).data
    X = study[list(_FEATURES)].rename(columns=_FEATURES).astype({"age": int, "sex": int})
    serum = study[list(_MEASURES)].rename(columns=_MEASURES)
    standardised = (serum - serum.mean()) / serum.std()
    return X, standardised.rank(axis=1, ascending=False, method="min").astype(int)
