"""A request to fit the model to files, with the checks that its options go together."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bns.data.options import FIT_OPTIONS, SECOND_ROLES, ReadOptions, any_of
from bns.data.wording import FileWording
from bns.errors import InputError
from bns.estimators.methods import method_named
from bns.inference.specification import EITHER_REALISED, Specification
from bns.numerics.checks import count, positive
from bns.observation.series_names import recognise
from bns.options.curves import IMPLIED_MEASURES
from bns.words import Interface, spell, spelling_for

if TYPE_CHECKING:
    from bns.inference.saved_fit import SavedFit

LEVEL = 0.95  # of the intervals


@dataclass(frozen=True)
class Request:
    """The options of a fit to files: what to read, how to fit it, and what to compute from the fit."""

    data: ReadOptions
    specification: Specification
    draws: int | None = None
    seed: int | None = None
    forecast: int | None = None
    levels: Sequence[float] | None = None  # the forecast's probabilities, if they are not the usual ones
    saved: "SavedFit | None" = None  # a fit to apply to the data, in place of a new one
    is_step_given: bool = False  # whether the user gave it, and not a saved fit

    @property
    def files(self) -> tuple[Path, ...]:
        return self.data.files

    @property
    def first_method(self) -> str:
        """The method that the options imply. The data may still change it if `Specification.is_open`."""
        return self.specification.first_choice[0]

    def check(self) -> None:
        """Refuse options that do not go together, without opening the files."""
        with spelling_for(self.data.interface):
            self.data.check()
            if self.specification.dt is not None:
                positive("dt", self.specification.dt)
            self._check_implied()
            self._check_columns()
            self._check_bootstrap()
            if self.forecast is not None:
                from bns.forecasting.forecast import MAX_FORECAST_STEPS

                self.require_filter("forecast")
                count(spell("forecast"), self.forecast, 1, MAX_FORECAST_STEPS)

    def require_filter(self, option: str, chosen: str | None = None) -> None:
        """Refuse an option that needs the filtered variance, unless the method is the filter or may still become it."""
        may_change = chosen is None and self.specification.is_open
        if not (may_change or method_named(chosen or self.first_method).hides_variance):
            raise InputError(f"{spell(option)} uses the filtered variance, so it needs {spell('method', 'filter')}")

    def _check_implied(self) -> None:
        method, implied = self.first_method, spell("method", "implied")
        has_terms = self.specification.maturity is not None or self.specification.measure in IMPLIED_MEASURES
        if has_terms and not method_named(method).sees_options:
            raise InputError(f"{spell('maturity')} and {spell('measure')} are for {implied}, not {method}")
        is_asked = has_terms or (self.specification.method is not None and method_named(method).sees_options)
        if is_asked and self.data.volatility is None and self.data.variance is None:
            raise InputError(f"{implied} needs an implied volatility: name it with {any_of('volatility', 'variance')}")

    def _check_columns(self) -> None:
        data, method = self.data, self.first_method
        filtering, bipower = spell("method", "filter"), spell("method", "bipower")
        if data.realised is not None and method_named(method).reads_decay:
            raise InputError(
                f"{method} needs the exact variance at the end of each step, and realised variance is a noisy "
                f"average over the step. Use {filtering}."
            )
        traits = self.specification.check().method
        if traits.needs_variance and len(data.columns) == 1:
            raise InputError(
                f"{method} needs the variance, so name one column with {any_of('variance', 'volatility', 'proxy')}. "
                f"Without one, use {filtering}, or {bipower} for intra-day rows."
            )
        if not (traits.needs_variance or traits.hides_variance) and len(data.columns) + len(data.files) > 2:
            raise InputError(f"{method} works from one file's intra-day returns alone. Leave out the variance.")
        if len(data.files) > len(data.columns):
            roles = any_of(*SECOND_ROLES)
            raise InputError(f"one column needs one file. Leave out the other, or name its column with {roles}.")
        if data.intraday is not None and not data.is_intraday:
            raise InputError(f"{spell('intraday')} is for {bipower}. Give the width of one step as {spell('dt')}.")
        if (data.resample is not None or data.session is not None) and not data.is_intraday:
            raise InputError(f"{spell('resample')} and {spell('session')} are for intra-day rows, with {bipower}")

    def _check_bootstrap(self) -> None:
        kind, settings = self.specification.errors, f"{spell('draws')} and {spell('seed')}"
        if kind != "bootstrap" and self.draws is None and self.seed is None:
            return
        from bns.inference.bootstrap import check_draws, why_no_bootstrap  # It is slow to load.

        if kind not in (None, "bootstrap"):
            raise InputError(f"{settings} are for {spell('intervals', 'bootstrap')}")
        if reason := why_no_bootstrap(self.specification.check()):
            other = f", or give {spell('method', 'simple')}" if self.specification.is_open else ""
            raise InputError(f"{reason}. Leave out {spell('intervals') if kind else settings}{other}.")
        if self.draws is not None:
            check_draws(self.draws, LEVEL)


def make_request(files: Sequence[Path], interface: Interface = "command", **options: Any) -> Request:
    """Sort the command's options, or a dataset's keys, into those for reading and those for the fit."""
    fit = {option.name: options.pop(option.name, None) for option in FIT_OPTIONS}
    data = ReadOptions(tuple(files), interface, **options)
    names = list(data.columns.values())
    with spelling_for(interface):
        realised = _realised_measure(data, fit["method"], fit["with_jumps"], fit["without_jumps"])
    specification = Specification(
        has_second=len(names) > 1,
        method=fit["method"],
        law=fit["law"],
        dt=fit["dt"],
        errors=fit["intervals"],
        fixed=fit["fixed"] or {},
        proxy=data.proxy is not None,
        measure=fit["measure"] or realised,
        maturity=fit["maturity"],
        drop=[each.strip() for each in fit["drop"] or ()],
        accept=[each.strip() for each in fit["accept"] or ()],
        zeros=fit["zeros"],
        per_step=data.per_step and data.proxy is None,
    )
    if names:
        specification = with_series_names(specification, data, [f"the column {name!r}" for name in names], names[-1])
    is_intraday = len(names) == 1 and not method_named(specification.first_choice[0]).hides_variance
    return Request(
        replace(data, is_intraday=is_intraday),
        specification,
        fit["draws"],
        fit["seed"],
        fit["forecast"],
        is_step_given=fit["dt"] is not None,
    )


def request_to_apply(
    saved: "SavedFit", files: Sequence[Path], steps: int, levels: Sequence[float], **options: Any
) -> Request:
    """Make the request of `bns forecast`. A proxy is detrended as it was for the fit."""
    from bns.inference.applied_fit import specification_for  # It is slow to load.

    if options.get("proxy") is not None and saved.measure:
        fitted = saved.sample.detrend
        if options.setdefault("detrend", fitted) != fitted:
            used = f"had {spell('detrend', str(fitted))}" if fitted else "was not detrended"
            raise InputError(
                f"the proxy of the fit {used}, and its scale depends on that. Leave out {spell('detrend')}."
            )
    trust_units = options.pop("trust_units", False)
    request = make_request(files, method="filter", **options)
    specification = specification_for(saved, replace(request.specification, trust_units=trust_units))
    wrong, right = (
        ("realised", ("variance", "volatility", "proxy")) if saved.measure == "spot" else ("proxy", ("realised",))
    )
    if options.get(wrong) is not None:
        raise InputError(f"the fit saw a {saved.measure} measure. Name it with {any_of(*right)}, as for the fit.")
    if request.specification.measure not in (None, EITHER_REALISED, saved.measure):
        holds, flag = ("leaves out", "with_jumps") if options.get("with_jumps") else ("includes", "without_jumps")
        raise InputError(f"the realised variance of the fit {holds} the price's jumps. Leave out {spell(flag)}.")
    return replace(request, specification=specification, forecast=steps, levels=levels, saved=saved)


def with_series_names(specification: Specification, data: ReadOptions, origins: list[str], title: str) -> Specification:
    """Record each series' origin, and whether the variance column's `title` marks it as implied or realised."""
    source = " ".join([*(file.name for file in data.files if len(data.files) == 2), data.where or ""])
    recognised = recognise(title, source) if specification.has_second else None
    with spelling_for(data.interface):
        return replace(specification, recognised=recognised, wording=FileWording(data, origins))


def _realised_measure(data: ReadOptions, method: str | None, with_jumps: bool, without_jumps: bool) -> str | None:
    """Return the filter's kind of measure for a realised variance, or None if no such series is filtered."""
    if with_jumps and without_jumps:
        raise InputError(f"{spell('with_jumps')} and {spell('without_jumps')} contradict each other. Keep one of them.")
    if data.realised is not None and (method is None or method_named(method).hides_variance):
        return "realised-with-jumps" if with_jumps else "realised" if without_jumps else EITHER_REALISED
    if with_jumps or without_jumps:
        given = spell("with_jumps" if with_jumps else "without_jumps")
        raise InputError(f"{given} is for {spell('realised')} with {spell('method', 'filter')}. Leave it out.")
    return None
