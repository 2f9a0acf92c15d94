"""What a model is: its baseline, the structure of A and B, its errors and its priors."""

import json
import math
from dataclasses import asdict, dataclass, field
from numbers import Integral, Real
from typing import Any

from lrmar.errors import InputError

BASELINES = ("trend", "adaptive")
ON_A_MAP = ("car", "car_citywide")
ERRORS = ("unrestricted", *ON_A_MAP, "independent_areas", "independent")

# Two of every calendar month: with fewer, a month's effect would absorb its only observation.
MIN_MONTHS = 24


def whole_number(name: str, value: Any, least: int) -> int:
    """Return `value` as an int, or refuse it by name."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    return int(value)


@dataclass(frozen=True, kw_only=True)
class Priors:
    """Prior settings. The first three are the paper's, with its values.

    Attributes:
        z_variance: Each entry of Z is N(0, z_variance). The prior on L is flat.
        sigma_df: Degrees of freedom of the inverse-Wishart priors on Σ_A and Σ_B.
        sigma_scale: Their scale matrix is sigma_scale · I.
        diagonal_mean: With `diagonal=True`, the mean of each entry of the diagonal part.
        diagonal_variance: Its variance.
        low_rank_variance: With `diagonal=True`, L and Z get proper priors that shrink LZ: each
            entry of L is N(0, 1/size) and each entry of Z is N(0, low_rank_variance/size).
    """

    z_variance: float = 10.0
    sigma_df: float = 2.0
    sigma_scale: float = 2.0
    diagonal_mean: float = 0.3
    diagonal_variance: float = 0.02
    low_rank_variance: float = 0.2

    def __post_init__(self) -> None:
        for name, value in asdict(self).items():
            if not isinstance(value, Real) or not math.isfinite(value):
                raise InputError(f"The prior setting {name} must be a number, not {value!r}.")
            if value <= 0 and name != "diagonal_mean":
                raise InputError(f"The prior setting {name} must be positive, not {value!r}.")
            object.__setattr__(self, name, float(value))


@dataclass(frozen=True)
class Model:
    """The model Y_t = A Y_{t-1} Bᵀ + E_t, where Y_t is log(1 + count) less a baseline.

    The defaults are the paper's. `Model.adaptive()` is the better forecaster.

    Attributes:
        ranks: The ranks of A and B, or None for full rank.
        baseline: "trend" is a quadratic trend and monthly effects for each series. "adaptive" is
            a level that follows the recent past, and a season shrunk towards the city's.
        diagonal: Add a free diagonal to A and B. `ranks` are then those of the remainder, and
            may be 0.
        errors: "unrestricted" leaves Σ_A and Σ_B free. "car" makes Σ_B a conditional
            autoregression on `neighbours`, and "car_citywide" adds a citywide shock to that.
            "independent_areas" makes Σ_B diagonal, and "independent" makes both diagonal.
        neighbours: For a CAR, the table from `lrmar.adjacency`, or pairs of area names.
        priors: See `Priors`.
    """

    ranks: tuple[int, int] | None = None
    baseline: str = field(default="trend", kw_only=True)
    diagonal: bool = field(default=False, kw_only=True)
    errors: str = field(default="unrestricted", kw_only=True)
    neighbours: Any = field(default=None, kw_only=True, repr=False)
    priors: Priors = field(default=Priors(), kw_only=True)

    def __post_init__(self) -> None:
        for name, choices in (("baseline", BASELINES), ("errors", ERRORS)):
            if getattr(self, name) not in choices:
                raise InputError(f"{name} must be one of {choices}, not {getattr(self, name)!r}.")
        if not isinstance(self.priors, Priors):
            raise InputError(f"priors must be a lrmar.Priors, not {self.priors!r}.")
        if (self.errors in ON_A_MAP) != (self.neighbours is not None):
            raise InputError(
                "errors='car' (or 'car_citywide') and neighbours go together: pass both, as in "
                "Model(errors='car', neighbours=lrmar.adjacency(boundaries))."
            )
        if self.neighbours is not None:
            object.__setattr__(self, "neighbours", _pairs(self.neighbours))
        if self.ranks is not None:
            if not hasattr(self.ranks, "__len__") or len(self.ranks) != 2:
                raise InputError(f"ranks must be a pair such as (3, 2), not {self.ranks!r}.")
            least = 0 if self.diagonal else 1
            ranks = tuple(whole_number("Each rank", rank, least) for rank in self.ranks)
            object.__setattr__(self, "ranks", ranks)

    @classmethod
    def adaptive(cls, ranks: tuple[int, int] | None = (1, 1), **changes: Any) -> "Model":
        """The recommended forecaster: an adaptive baseline, with A and B diagonal plus rank one.

        Args:
            ranks: The ranks of what is added to the diagonals of A and B.
            **changes: Any other attribute of a `Model`, such as `errors`.

        Returns:
            The model, ready for `lrmar.fit` or `lrmar.backtest`.

        Examples:
            >>> model = Model.adaptive(errors="independent")
            >>> model.baseline, model.ranks, model.diagonal
            ('adaptive', (1, 1), True)
        """
        settings: dict[str, Any] = {"baseline": "adaptive", "diagonal": True}
        return cls(ranks, **(settings | changes))

    def check(self, shape: tuple[int, ...]) -> None:
        """Check that the model can be fitted to counts of a given shape.

        Args:
            shape: The numbers of months, categories and areas, (T, K, Q).

        Raises:
            InputError: If there are too few months, or a rank is larger than its matrix.
        """
        T, K, Q = shape
        if T < MIN_MONTHS:
            raise InputError(
                f"There are too few months: {T}. Estimating the season needs at least {MIN_MONTHS}."
            )
        # A variance needs few months; it is the correlations that need many.
        correlated = self.errors != "independent", not self.errors.startswith("independent")
        sides = (K, Q), (Q, K), ("categories", "areas"), correlated
        for matrix, rank, size, other, noun, full in zip(
            "AB", self.ranks or (K, Q), *sides, strict=True
        ):
            if rank > size:
                raise InputError(
                    f"The rank of {matrix} is {rank}, but there are only {size} {noun}. "
                    f"Choose a rank of at most {size}, or ranks=None for full rank."
                )
            if full and self.priors.sigma_df + (T - 1) * other <= size + 1:
                raise InputError(
                    f"There are too few months ({T}) to estimate the covariance of {size} {noun}. "
                    f"Use more months or fewer {noun}, or raise Priors(sigma_df=...)."
                )

    def to_json(self) -> str:
        """Write the model as text, for a saved fit.

        Returns:
            JSON that holds every setting, the priors included.
        """
        return json.dumps(asdict(self))

    @classmethod
    def from_json(cls, text: str) -> "Model":
        """Read a model from text.

        Args:
            text: What `to_json` wrote.

        Returns:
            A model equal to the one that was written.

        Examples:
            >>> Model.from_json(Model(ranks=(3, 2)).to_json()) == Model(ranks=(3, 2))
            True
        """
        settings = json.loads(text)
        return cls(**(settings | {"priors": Priors(**settings["priors"])}))


def _pairs(neighbours: Any) -> tuple[tuple[str, ...], ...]:
    """Turn an adjacency table or a list of pairs into sorted pairs, so that a Model is hashable."""
    if hasattr(neighbours, "columns"):
        neighbours = [pair for pair, linked in neighbours.stack().items() if linked]
    pairs = set()
    for pair in neighbours:
        if not isinstance(pair, tuple | list) or len(pair) != 2 or pair[0] == pair[1]:
            raise InputError(f"neighbours must be pairs of two different areas, not {pair!r}.")
        pairs.add(tuple(sorted(map(str, pair))))
    return tuple(sorted(pairs))


def parameter_count(K: int, Q: int, ranks: tuple[Any, Any] | None = None) -> Any:
    """Count the entries of Σ_A and Σ_B and the free parameters of A and B, as the paper does.

    A K × K matrix of rank R has R(2K − R) free parameters. Like the paper, this does not
    subtract the two scales that the Kronecker products leave unidentified.

    Args:
        K: The number of categories.
        Q: The number of areas.
        ranks: The ranks of A and B, or None for full rank. Arrays of ranks give an array.

    Returns:
        The number of parameters.

    Examples:
        >>> parameter_count(10, 20), parameter_count(10, 20, ranks=(1, 1))
        (765, 323)
    """
    a, b = ranks or (K, Q)
    return a * (2 * K - a) + b * (2 * Q - b) + K * (K + 1) // 2 + Q * (Q + 1) // 2
