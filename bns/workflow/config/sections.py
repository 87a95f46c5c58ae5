"""The sections of a config and their keys, as Pydantic models. Their descriptions go into config/schema.json."""

import re
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, WrapValidator, create_model, model_validator
from pydantic.json_schema import SkipJsonSchema

from bns.data.options import OPTIONS, Option
from bns.errors import InputError, suggest
from bns.estimators.methods import ERROR_KINDS, METHODS
from bns.models.laws import LAWS
from bns.models.parameter_sets import parameter_named
from bns.models.parameters import SHARED
from bns.montecarlo.procedures import AUTO, DEFAULT_LEVEL, NAMED_TESTS
from bns.options.curves import IMPLIED_MEASURES
from bns.present.style import PAGE_WIDTH
from bns.words import listed, sentence
from bns.workflow.config import values
from bns.workflow.config.document import ConfigError
from bns.workflow.config.values import Parser, PositiveSweep, Replications, Signed, SignedSweep, one_of


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    @model_validator(mode="before")
    @classmethod
    def _only_known_keys(cls, given: Any) -> Any:
        """Refuse an unknown key before the fields are checked, so that a typo is not also reported as missing."""
        keys = [field.alias or name for name, field in cls.model_fields.items()]
        for key in given if isinstance(given, dict) else ():
            if key not in keys:
                raise ConfigError((key,), f"unknown key. {suggest(key, keys)}")
        return given

    @property
    def given(self) -> dict[str, Any]:
        """The values that are not None, under their keys in the config."""
        keys = {name: field.alias or name for name, field in type(self).model_fields.items()}
        return {keys.get(name, name): value for name, value in self if value is not None}


def _of_laws(name: str) -> str:
    laws = [law.name for law in LAWS.values() if name in law.names]
    return f"A parameter of the {listed(laws)} {'laws' if len(laws) > 1 else 'law'}."


_law_fields: dict[str, Any] = {
    name: (
        (PositiveSweep if parameter_named(law, name).is_positive else SignedSweep) | None,
        Field(None, description=_of_laws(name)),
    )
    for law in LAWS.values()
    for name in law.names
}
Parameters: Any = create_model(
    "Parameters",
    __base__=Section,
    __doc__="The true parameters. Give either the law's first two, or zeta and eta. A list is swept.",
    **_law_fields,
    zeta=(PositiveSweep | None, Field(None, description="The stationary mean of the variance.")),
    eta=(PositiveSweep | None, Field(None, description="The stationary variance of the variance.")),
    lam=(PositiveSweep | None, Field(None, alias="lambda", description="The rate of mean reversion.")),
    mu=(SignedSweep | None, Field(None, description="The constant drift.")),
    beta=(SignedSweep | None, Field(None, description="The drift per unit of variance.")),
    rho=(SignedSweep | None, Field(None, description="The leverage: the return per unit of jump in the variance.")),
)


IMPORT_PATH = r"^[A-Za-z_][A-Za-z0-9_.]{0,80}[:.][A-Za-z_][A-Za-z0-9_]{0,40}$"
_METHOD = one_of("estimator", list(METHODS), "Name your own function as module:function.")


def _method(text: object) -> object:
    return text if isinstance(text, str) and re.fullmatch(IMPORT_PATH, text) else _METHOD.parse(text)


Method = Annotated[str, Parser(_method, {"anyOf": [_METHOD.schema, {"type": "string", "pattern": IMPORT_PATH}]})]


def _function(text: object) -> object:
    if not (isinstance(text, str) and re.fullmatch(IMPORT_PATH, text)):
        raise InputError(f"{text!r} names no function. Write module:function, such as mine:f for f in mine.py.")
    return text


Function = Annotated[str, Parser(_function, {"type": "string", "pattern": IMPORT_PATH})]
Errors = Annotated[str, one_of("kind of errors", ERROR_KINDS, "For the bootstrap, write `intervals: bootstrap`.")]
Intervals = Annotated[str, one_of("kind of intervals", ["normal", "bootstrap", AUTO])]
MeasureUse = Annotated[str, one_of("measure", ["auto", "none", *IMPLIED_MEASURES])]
Implied = Annotated[str, one_of("kind of implied variance", IMPLIED_MEASURES, "To compare kinds, use `cases`.")]
LawName = Annotated[str, one_of("law", list(LAWS))]
AssumedLaw = Annotated[str, one_of("law", [*LAWS, AUTO])]
Detail = Annotated[str, one_of("detail", ["auto", "all"])]


class EstimatorSection(Section):
    """An estimator with its settings. If it has none, the name of its method is enough."""

    method: Method = Field(description="A method of bns, or the import path of your own function.")
    name: values.EstimatorName | None = Field(None, description="Its label in the results. The default is the method.")
    fixed: dict[str, Signed] | None = Field(None, description="Its own known parameters, in place of the scenario's.")
    errors: Errors = Field("model", description="The kind of standard errors: model-based or robust.")
    intervals: Intervals = Field("normal", description="Normal, bootstrap-t, or as `bns fit` chooses for each sample.")
    draws: Replications | None = Field(None, description="The number of bootstrap samples. The default is 199.")
    measure: MeasureUse = Field(
        "auto", description="With none, filter gets only the returns. With index or call, implied assumes that series."
    )
    law: AssumedLaw | None = Field(None, description="The law that it assumes. With auto, each sample chooses it.")
    options: values.Options = Field({}, description="Keyword arguments of your own function.")


class ObserveSection(Section):
    """How the estimators observe the variance V. A list is swept."""

    counts: PositiveSweep | None = Field(None, description="Observe a Poisson count with mean cV, divided by this c.")
    noise: PositiveSweep | None = Field(
        None, description="Observe V times lognormal noise, with mean 1 and this standard deviation."
    )
    intraday: values.Intraday | None = Field(None, description="Each observation is a day of this many steps.")
    realised: values.Intraday | None = Field(None, description="Observe the realised variance of this many returns.")
    implied: Implied | None = Field(None, description="Observe a variance index, or a call's implied variance.")
    maturity: PositiveSweep | None = Field(None, description="The maturity of the index or call, in the unit of dt.")
    premium: SignedSweep | None = Field(None, description="The jump risk premium in option prices. The default is 0.")


class CaseSection(Section):
    """Settings that vary together, and replace the scenario's. A case cannot hold a list."""

    parameters: Parameters = Field(default_factory=Parameters, description="The true parameters.")
    dt: PositiveSweep | None = Field(None, description="The time between observations.")
    observations: values.Observations | None = Field(None, description="The number of observations in a path.")
    observe: ObserveSection = Field(default_factory=ObserveSection.model_construct, description="How V is observed.")


def _estimator(given: object) -> object:
    return given if isinstance(given, dict) else {"method": given}


def _case(given: object) -> object:
    return {} if given is None else given


def _test(given: object, parse_values: Any) -> object:
    if isinstance(given, str) and given.lower() in NAMED_TESTS:
        return given.lower()
    if not isinstance(given, dict) or not given:
        raise InputError(
            "give the null values of a Wald test, such as {rho: 0}, or j for Hansen's J test, "
            "or lr for the likelihood-ratio test of an estimator's fixed values, or excitation for the test of phi = 0."
        )
    return parse_values(given)


Estimator = Annotated[EstimatorSection, BeforeValidator(_estimator, json_schema_input_type=Method | EstimatorSection)]
Case = Annotated[CaseSection, BeforeValidator(_case, json_schema_input_type=CaseSection | None)]
_GivenTest = Literal["j", "lr", "excitation"] | dict[str, Signed]
Test = Annotated[dict[str, Signed], WrapValidator(_test, json_schema_input_type=_GivenTest)]
_WITHOUT_CASES: Any = {
    "required": ["parameters", "dt", "observations"],
    "properties": {"parameters": {"required": list(SHARED)}},
}


class ScenarioSection(CaseSection):
    """A Monte Carlo study. A list of numbers is swept. It may leave out a setting that all its cases give."""

    model_config = ConfigDict(json_schema_extra={"anyOf": [_WITHOUT_CASES, {"required": ["cases"]}]})

    law: LawName = Field(description="The stationary law of the variance.")
    simulator: SkipJsonSchema[str] = ""  # These two belong to the subclass in simulator.py.
    truth: SkipJsonSchema[str] = ""
    replications: Replications = Field(description="The number of paths at each point, or with `precision` the most.")
    precision: dict[str, values.Target] = Field(
        {}, description="Stop once the Monte Carlo errors of these performance measures are at most these."
    )
    estimators: list[Estimator] = Field(
        ["simple"], min_length=1, validate_default=True, description="The estimators, which all get the same paths."
    )
    fixed: dict[str, Signed] = Field({}, description="Parameters that the estimators take as known.")
    batch_size: Replications | None = Field(None, description="Replications in each job. It never changes a result.")
    keep_paths: bool = Field(False, description="Whether to keep the simulated paths.")
    stream: values.Stream = Field("auto", description="Whether to simulate and fit in memory, without files of paths.")
    description: str = Field("", max_length=2000, description="Plain text for the report.")
    detail: Detail = Field("auto", description="With all, each point of a large sweep gets its own figures.")
    cases: dict[values.Label, Case] = Field({}, min_length=1, description="Named settings. Each runs the whole sweep.")
    level: values.Level = Field(DEFAULT_LEVEL, description="The confidence level. Tests have the size 1 − level.")
    tests: dict[values.Label, Test] = Field(
        {}, description="Named tests: a Wald test's null values, j, lr or excitation."
    )
    measures: dict[values.Label, Function] = Field(
        {}, description="Your own performance measures by name: functions of (estimates, std_errors, true)."
    )
    notebook: str | None = Field(None, description="Your own report notebook, relative to the config.")


def _as_list(given: object) -> object:
    return given if isinstance(given, list) else [given]


def option_field(option: Option) -> tuple[Any, Any]:
    """Return the type and the field of the key for an option of `bns fit`."""
    kinds: dict[str, Any] = {"flag": bool, "number": values.Positive, "whole": values.Seed, "fixed": dict[str, Signed]}
    one_or_several = BeforeValidator(_as_list, json_schema_input_type=str | int | list[str | int])
    kinds["dates"] = Annotated[list[str], one_or_several]
    kinds["text"] = Annotated[str, one_of(option.name, option.choices)] if option.choices else str
    return kinds[option.kind] | None, Field(None, description=f"{sentence(option.help)}.")


def _listed_field(key: str, one: Parser) -> tuple[Any, Any]:
    description = f"The {key}, or a list for one fit of each. The default is chosen from the data."
    return Annotated[str | list[str], values.one_or_several(one)] | None, Field(None, description=description)


# These keys of a dataset take lists. Their values are added to the name of a fit's folder in this order.
LISTED_OPTIONS = {"law": one_of("law", list(LAWS)), "method": one_of("estimator", list(METHODS))}
_dataset_fields: dict[str, Any] = {option.name: option_field(option) for option in OPTIONS}
_dataset_fields |= {key: _listed_field(key, one) for key, one in LISTED_OPTIONS.items()}
DatasetSection: Any = create_model(
    "DatasetSection",
    __base__=Section,
    __doc__="A fit to data, with the options of `bns fit`.",
    file=(str | None, Field(None, description="The data, relative to the config.")),
    files=(list[str] | None, Field(None, min_length=1, description="One or two files, joined by date.")),
    data_folder=(str, Field(".", description="The folder from which the files' names start, relative to the config.")),
    description=(str, Field("", max_length=2000, description="Plain text for the report.")),
    notebook=(str | None, Field(None, description="Your own report notebook, relative to the config.")),
    **_dataset_fields,
)


class StyleSection(Section):
    """The look of all figures. A change redraws them, and simulates nothing."""

    file: str | None = Field(None, description="A Matplotlib style file, relative to the config.")
    width: values.Width = Field(PAGE_WIDTH, description="The width of a figure, in inches.")
    titles: bool = Field(True, description="Whether figures have titles.")


class SharedSettings(Section):
    """The keys of a config that apply to all its analyses."""

    seed: values.Seed | None = Field(None, description="The seed of all random numbers. Scenarios need one.")
    style: StyleSection = Field(default_factory=StyleSection.model_construct, description="The look of all figures.")
