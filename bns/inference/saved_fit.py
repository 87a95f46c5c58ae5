"""What lasts of a fit: its model, measure, step and covariance, which can be saved and applied to new data."""

import math
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bns.errors import InputError
from bns.estimators.methods import ERROR_KINDS, method_named
from bns.inference.asymptotics import labelled
from bns.inference.estimates import Estimates
from bns.inference.saved_file import read_saved, with_format, write_saved
from bns.models.laws import law_named
from bns.models.model import Model
from bns.models.parameter_sets import all_names, generic_names, own_names
from bns.models.parameters import MEASURE_NAMES, MOMENTS
from bns.numerics.checks import finite, positive
from bns.observation.history import measure_named

if TYPE_CHECKING:
    import pandas as pd

    from bns.inference.likelihood_fits import FilterFit

_KEYS = ("law", "method", "dt", "measure", "parameters", "fixed", "errors", "covariance", "sample", "verdict")


class SampleFacts(NamedTuple):
    """What a saved fit keeps of the data that were fitted."""

    observations: int = 0
    period: tuple[str, str] | None = None  # the first and the last date
    years: float | None = None  # the length of a step in years, if it is known
    detrend: int | None = None  # the days of the trailing median by which a proxy was divided


@dataclass(frozen=True, eq=False)
class SavedFit:
    """A fit without its data, as `load_fit` returns it. `apply` runs it on new data.

    Attributes
    ----------
    law, method : str
        The names of the stationary law and of the estimator.
    dt : float
        The step, in the unit of time of the estimates.
    measure : str or None
        The kind of measure that "filter" saw beside the returns. Without one, `apply` takes returns alone.
    fixed : dict
        The values that were given instead of estimated.
    errors : str
        The kind of `std_errors` and `covariance`: "model" or "robust".
    sample : named tuple
        The fitted data's number of `observations`, their `period`, the step in `years`, and any `detrend`.
    verdict : str
        The verdict on the fit, as it was when the fit was made.

    Examples
    --------
    >>> path = bns.simulate(bns.Model(bns.Gamma(nu=2, alpha=50), lam=25, rho=-0.3), n=4000, dt=1 / 250, seed=1)
    >>> bns.fit(path.x, path.v).save("fit.json")
    >>> saved = bns.load_fit("fit.json")
    >>> saved.method, saved.sample.observations, saved.apply([0.01, -0.02, 0.005]).observations
    ('simple', 4000, 3)
    >>> saved.save("copy.json")
    """

    law: str
    method: str
    dt: float
    measure: str | None
    fixed: dict[str, float]
    errors: str
    sample: SampleFacts
    verdict: str = field(repr=False)
    _values: dict[str, float] = field(repr=False)  # the law's own parameters, ζ and η, and those that the method adds
    _covariances: dict[str, np.ndarray] = field(repr=False)  # those of `_values`, for each kind of errors

    @property
    def model(self) -> Model:
        """The fitted model, ready for `simulate`."""
        return Model.from_params(self.law, {name: self._values[name] for name in own_names(law_named(self.law))})

    @property
    def params(self) -> dict[str, float]:
        """The estimates, by name, as `Fit.params` had them."""
        return {name: value for name, value in self._values.items() if name not in MOMENTS}

    @property
    def covariance(self) -> "pd.DataFrame":
        """The estimated covariance of `params`."""
        labels, names = list(self._values), list(self.params)
        return labelled(self._covariances[self.errors].copy(), labels, labels).loc[names, names]

    @property
    def std_errors(self) -> dict[str, float]:
        """The standard errors of `params`."""
        errors = dict(zip(self._values, np.sqrt(np.diag(self._covariances[self.errors])).tolist(), strict=True))
        return {name: errors[name] for name in self.params}

    def apply(
        self,
        x: ArrayLike,
        v: ArrayLike | None = None,
        dt: float | None = None,
        *,
        drop: Any = (),
        accept: Any = (),
        zeros: str | None = None,
        trust_units: bool = False,
    ) -> "FilterFit":
        """Run the filter through new data at these parameters, with no search.

        `x`, `v`, `dt`, `drop`, `accept`, `zeros`, `trust_units` and the result are as in `Fit.apply`.
        """
        from bns.inference.applied_fit import apply_to_series  # It is slow to load.

        return apply_to_series(self, x, v, dt, drop, accept, zeros, trust_units)

    def save(self, file: str | PathLike[str]) -> None:
        """Write the fit to the JSON `file`, as `Fit.save` does."""
        write_saved(_as_path(file), saved_contents(self))


def load_fit(file: str | PathLike[str]) -> SavedFit:
    """Read a fit that `Fit.save` or `bns fit --save` wrote, or the saved_fit.json in a dataset's results.

    Parameters
    ----------
    file : str or path
        The JSON file. Nothing in it is ever executed.

    Returns
    -------
    SavedFit
        The model, measure, step and covariance. Its `apply` runs the filter through new data.

    Raises
    ------
    InputError
        The file is missing, damaged or edited, is no saved fit, or comes from a newer bns.

    Examples
    --------
    >>> path = bns.simulate(bns.Model(bns.Gamma(nu=2, alpha=50), lam=25, rho=-0.3), n=4020, dt=1 / 250, seed=1)
    >>> bns.fit(path.x[:4000], path.v[:4001]).save("fit.json")
    >>> later = bns.load_fit("fit.json").apply(path.x[4000:])
    >>> later.predictions().shape
    (20, 6)
    """
    contents = read_saved(path := _as_path(file), _KEYS)
    try:
        return _from_contents(contents)
    except (LookupError, TypeError, ValueError, AttributeError) as error:
        cause = error if isinstance(error, InputError) else "a value is missing, or of the wrong kind"
        raise InputError(f"{path} is not a saved fit that this bns can use: {cause}") from None


def saved_from(found: Estimates, errors: str, facts: SampleFacts, verdict: str) -> SavedFit:
    measure = found.sample.measure if found.method.hides_variance else None
    return SavedFit(
        found.estimator.law.name,
        found.method.name,
        float(found.sample.dt),
        measure,
        dict(found.estimator.fixed),
        errors,
        facts._replace(observations=found.observations),
        verdict,
        found.values,
        {kind: found.covariance(kind) for kind in ERROR_KINDS},
    )


def saved_contents(fit: Any) -> dict[str, Any]:
    """Return the contents of the saved file of a `Fit` or a `SavedFit`. An incomplete model raises an `InputError`."""
    saved: SavedFit = fit if isinstance(fit, SavedFit) else fit._saved
    matrices = {kind: matrix.tolist() for kind, matrix in saved._covariances.items()}
    special = {
        "parameters": saved._values,
        "covariance": {"names": list(saved._values), **matrices},
        "sample": saved.sample._asdict(),
    }
    return with_format({key: special[key] if key in special else getattr(saved, key) for key in _KEYS})


def filter_inputs(saved: SavedFit, *, with_measure: bool) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """Return the filter's theta and its covariances, with or without the measure's parameters."""
    names = (*generic_names(law_named(saved.law)), *(MEASURE_NAMES if with_measure else ()))
    chosen = [list(saved._values).index(name) for name in names]
    covariances = {kind: matrix[np.ix_(chosen, chosen)] for kind, matrix in saved._covariances.items()}
    return np.array([saved._values[name] for name in names]), covariances


def _from_contents(contents: dict[str, Any]) -> SavedFit:
    law, measure, names = (
        law_named(contents["law"]),
        measure_named(contents["measure"]),
        contents["covariance"]["names"],
    )
    values = {name: finite(name, contents["parameters"][name]) for name in names}
    if missing := [name for name in (*all_names(law), *(MEASURE_NAMES if measure else ())) if name not in values]:
        raise InputError(f"it has no {missing[0]}")
    shape, facts = (len(names), len(names)), SampleFacts(**contents["sample"])
    saved = SavedFit(
        law.name,
        method_named(contents["method"]).name,
        positive("dt", contents["dt"]),
        measure,
        {name: finite(name, value) for name, value in contents["fixed"].items()},
        ERROR_KINDS[ERROR_KINDS.index(contents["errors"])],
        facts._replace(period=facts.period and (facts.period[0], facts.period[1])),
        str(contents["verdict"]),
        values,
        {kind: np.array(contents["covariance"][kind], float).reshape(shape) for kind in ERROR_KINDS},
    )
    if not math.isclose(saved.model.law.zeta, values["zeta"], rel_tol=1e-6):
        raise InputError("its zeta contradicts the law's own parameters")
    return saved


def _as_path(file: object) -> Path:
    if not isinstance(file, str | PathLike):
        raise InputError(f"file must be the name of a file, not {type(file).__name__}")
    return Path(file).expanduser()
