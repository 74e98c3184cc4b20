"""Matrix completion as a scikit-learn transformer."""

from typing import Any

import numpy as np

from specopt._arrays import doubles, is_frame
from specopt._models import complete
from specopt._observations import table_of

try:
    from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin
    from sklearn.utils.validation import check_is_fitted, check_random_state, validate_data
except ImportError as cause:
    raise ImportError("specopt.Imputer needs scikit-learn 1.6 or later") from cause


class Imputer(OneToOneFeatureMixin, TransformerMixin, BaseEstimator):  # type: ignore[misc]
    """Fills each gap from a model of the training table, and leaves the other entries as they are.

    transform() fills each row from its own cells alone, so rows do not affect each other. It gives an array, or a frame
    of the same kind if the training frame had words or dates.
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
        table = table_of(X)
        self.has_words_ = table is not None and not table.is_numeric
        self.model_ = complete(self._table(X, reset=True), **(settings | {"seed": seed} | others))
        return self

    def transform(self, X: Any) -> Any:
        check_is_fitted(self)
        table = self._table(X, reset=False)
        filled = self.model_.fill(table, **((self.options or {}) | {"match_rows": False}))
        if isinstance(table, np.ndarray):
            return filled.astype(table.dtype, copy=False)
        return filled.set_axis(X.index) if is_frame(X) else filled

    def _table(self, X: Any, reset: bool) -> Any:
        """A frame whose rows are only counted, or a checked array with NaN in each gap."""
        # One that version 1.2 pickled took no words.
        if getattr(self, "has_words_", False):
            validate_data(self, X, reset=reset, skip_check_array=True)
            if table_of(X) is None:
                raise TypeError("this Imputer was fitted to a frame with words or dates; give it such a frame")
            return X.reset_index(drop=True) if is_frame(X) else X
        if np.ma.isMaskedArray(X):
            X = doubles("X", X)
        types = [np.float64, np.float32]
        return np.asarray(validate_data(self, X, reset=reset, dtype=types, ensure_all_finite="allow-nan"))

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags
