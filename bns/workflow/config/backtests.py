"""Turn a backtest's section of a config into its design, and read its series, so that no job meets a bad file."""

import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from bns.backtesting.design import FILTER, HAR_METHODS, Backtest, ModelChoice, SeriesChoice
from bns.backtesting.series import Series
from bns.errors import InputError
from bns.files import checksum
from bns.inference.specification import Specification
from bns.models.laws import LAWS
from bns.models.limits import MAX_FILTERED_STEPS
from bns.montecarlo.plugin_sources import own_sources
from bns.montecarlo.procedures import AUTO
from bns.provenance.source_digests import sha256_of
from bns.workflow.config.backtest_sections import NEVER, BacktestSection, ModelSection
from bns.workflow.config.document import ConfigError, at_key

MOST_SERIES, MOST_MODELS, MOST_FITS = 100, 24, 50_000
# A series has a folder beside the backtest's own files and folders.
_RESERVED = (
    r"batches|code|figures|inputs|logs|own|paths|tables|windows|.*\.(html|ipynb|json|nc)|(con|prn|aux|nul|com\d|lpt\d)"
)


@dataclass(frozen=True)
class BacktestRun:
    backtest: Backtest
    series: dict[str, Series]
    config: Path
    data_folder: Path


def resolve_backtest(name: str, section: BacktestSection, config: Path, seed: int) -> BacktestRun:
    for key, given, most in (("series", section.series, MOST_SERIES), ("models", section.models, MOST_MODELS)):
        if len(given) > most:
            raise ConfigError((key,), f"{len(given):,} {key} are past the limit of {most}. Split the backtest.")
    models, data_folder = _models(section, config.parent), config.parent / Path(section.data_folder).expanduser()
    choices = []
    series: dict[str, Series] = {}
    for label, given in section.series.items():
        with at_key("series", label):
            if re.fullmatch(_RESERVED, label.lower()) or label.lower() in map(str.lower, series):
                raise InputError("its folder would collide with another of this backtest. Choose another name.")
            choice, series[label] = _read(label, given, data_folder)
            _check_length(choice, section)
        choices.append(choice)
    files = list(dict.fromkeys(file for choice in choices for file in choice.files))
    backtest = Backtest(
        name=name,
        seed=seed,
        series=choices,
        models=models,
        window=section.window,
        expanding=section.expanding,
        refit=None if section.refit == NEVER else int(section.refit),
        horizons=sorted(section.horizons),
        levels=sorted(section.levels),
        files=files,
        checksums=[checksum(data_folder / Path(file).expanduser()) for file in files],
        description=section.description.strip(),
    )
    _check_pairs(backtest)
    return BacktestRun(backtest, series, config, data_folder)


def _read(name: str, section: Any, folder: Path) -> tuple[SeriesChoice, Series]:
    from bns.backtesting.reading import read_example, read_files  # It loads pandas, which scenarios do not need.

    options = section.given
    files = ([options.pop("file")] if "file" in options else []) + options.pop("files", [])
    example, description = options.pop("example", ""), options.pop("description").strip()
    if example and files:
        raise InputError("give either `example` or a file, and not both")
    try:
        series, measures = read_example(example, options) if example else read_files(files, options, folder)
    except OSError as error:
        raise InputError(str(error)) from None
    choice = SeriesChoice(name, files, example, options, len(series), series.gaps, measures, series.digest, description)
    return choice, series


def _check_length(series: SeriesChoice, section: BacktestSection) -> None:
    if series.steps > MAX_FILTERED_STEPS:
        raise InputError(f"{series.steps:,} steps are past the limit of {MAX_FILTERED_STEPS:,}. Use longer steps.")
    if series.observations < section.window + max(section.horizons):
        raise InputError(
            f"its {series.observations:,} observations are too few for a window of {section.window:,} followed by a "
            f"horizon of {max(section.horizons)}. Give a shorter `window`."
        )


def _models(section: BacktestSection, folder: Path) -> list[ModelChoice]:
    models: dict[str, ModelChoice] = {}
    for position, given in enumerate(section.models):
        with at_key("models", position):
            model = _model(given)
            if model.is_plugin:
                model = _with_sources(model, folder)
            if models.setdefault(model.name.casefold(), model) is not model:
                raise InputError(f"{model.name!r} appears twice. Remove one, or give each its own `name`.")
    return list(models.values())


def _model(given: ModelSection) -> ModelChoice:
    method, law = given.method, given.law
    if law is None and "method" not in given.model_fields_set:
        raise InputError(
            "say which model it is, as in `method: gjr-t`, `law: hawkes` or `law: auto`. `name` is only a label."
        )
    if method in LAWS:
        if law is not None:
            raise InputError(f"the law is given twice, as {method} and as {law}. Leave out `method`.")
        method, law = FILTER, method
    law = None if law == AUTO else law
    measures = None if given.measure in (None, AUTO) else [] if given.measure == "none" else [str(given.measure)]
    model = ModelChoice(given.name or law or method, method, law, measures, given.fixed, given.options)
    if method != FILTER and (keys := sorted(given.model_fields_set & {"law", "measure", "fixed"})):
        raise InputError(f"`{keys[0]}` is for the models of bns. Leave it out for {method}.")
    if given.options and not model.is_plugin:
        raise InputError(f"only your own forecaster takes `options`, and {model.name} is built in.")
    return model


def _with_sources(model: ModelChoice, folder: Path) -> ModelChoice:
    """Import and check a user's forecaster, and record the checksums of its code."""
    from bns.backtesting.forecasters.plugin import PluginForecaster

    PluginForecaster(model, [1], [], folder)
    return replace(model, sources={name: sha256_of(text) for name, text in own_sources([model.module], folder).items()})


def _check_pairs(backtest: Backtest) -> None:
    """Check each model against each series, and limit the number of fits."""
    fits = 0
    for position, model in enumerate(backtest.models):
        with at_key("models", position):
            if not (suited := [series for series in backtest.series if model.runs_on(series)]):
                what = "forecasts" if model.method in HAR_METHODS else "is to see"
                raise InputError(
                    f"{model.name} {what} a realised variance, and no series has one. Name its column with `realised`."
                )
            for series in suited:
                fits += len(range(backtest.window, series.observations, backtest.refit or series.steps))
                if model.fixed:
                    with at_key(prefix=f"{model.name} on {series.name}: "):
                        measure = next(iter(model.on(series).measures or ()), None)
                        Specification(bool(measure), FILTER, model.law, fixed=model.fixed, measure=measure).check()
    for series in backtest.series:
        if not any(model.runs_on(series) for model in backtest.models):
            raise ConfigError(("series", series.name), "every model needs a realised variance, and it has none.")
    if fits > MOST_FITS:
        raise ConfigError(("refit",), f"there would be {fits:,} fits, past the limit of {MOST_FITS:,}. Raise `refit`.")
