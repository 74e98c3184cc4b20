"""Matrix completion as a scikit-learn transformer."""

from typing import Any

import numpy as np

from specopt._arrays import Array, doubles
from specopt._models import complete

try:
    from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin
    from sklearn.utils.validation import check_is_fitted, check_random_state, validate_data
except ImportError as cause:
    raise ImportError("specopt.Imputer needs scikit-learn 1.6 or later") from cause


class Imputer(OneToOneFeatureMixin, TransformerMixin, BaseEstimator):  # type: ignore[misc]
    """Fills each NaN from a low-rank model of the training table, and leaves the other entries as they are.

    transform() fits each row to its own entries with the model held fixed, so rows do not affect each other.
    The parameters are the library's options of the same names, and `options` is a dictionary of any others.
    `random_state` gives the option `seed`. After fit(), `model_` is the Completion.
    """

    def __init__(
        self,
        *,
        penalty: str = "auto",
        weight: float | None = None,
        shape: float | None = None,
        max_rank: int | None = None,
        loss: str = "auto",
        scale: str = "auto",
        clip: bool = False,
        random_state: int | np.random.RandomState | None = 0,
        options: dict[str, object] | None = None,
    ) -> None:
        self.penalty = penalty
        self.weight = weight
        self.shape = shape
        self.max_rank = max_rank
        self.loss = loss
        self.scale = scale
        self.clip = clip
        self.random_state = random_state
        self.options = options

    def fit(self, X: Any, y: object = None) -> "Imputer":
        settings = self.get_params(deep=False)
        others = settings.pop("options") or {}
        seed = settings.pop("random_state")
        if not isinstance(seed, int | np.integer):
            seed = check_random_state(seed).randint(np.iinfo(np.int32).max)
        self.model_ = complete(self._table(X, reset=True), **(settings | {"seed": seed} | others))
        return self

    def transform(self, X: Any) -> Any:
        check_is_fitted(self)
        table = self._table(X, reset=False)
        is_gap = np.isnan(table)
        has_gap = is_gap.any(axis=1)
        if has_gap.any():
            predictions = self.model_.predict_new_rows(table[has_gap], threads=(self.options or {}).get("threads"))
            table[is_gap] = predictions[is_gap[has_gap]]
        return table

    def _table(self, X: Any, reset: bool) -> Array:
        """A checked copy, with NaN in each gap."""
        if np.ma.isMaskedArray(X):
            X = doubles("X", X)
        types = [np.float64, np.float32]
        return np.asarray(validate_data(self, X, reset=reset, dtype=types, ensure_all_finite="allow-nan", copy=True))

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags
