"""The scikit-learn estimators. Import them from `rankmedian` itself."""

__all__: list[str] = []
