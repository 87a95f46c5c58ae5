"""The keys of a scenario whose paths come from the user's own simulator, and the names that its parameters may have."""

import re
from typing import Annotated, Any

from pydantic import BeforeValidator, ConfigDict, Field, WrapValidator, model_validator
from pydantic.json_schema import SkipJsonSchema

from bns.errors import InputError
from bns.estimators.methods import IMPLIED
from bns.models.laws import Gamma
from bns.models.parameters import PREMIUM
from bns.workflow.config import values
from bns.workflow.config.document import ConfigError, at_key
from bns.workflow.config.sections import CaseSection, Function, ObserveSection, ScenarioSection, Section

_NAME = r"[A-Za-z][A-Za-z0-9_]{0,31}"
_MAX_PARAMETERS = 100
# A parameter becomes a dimension of the cubes and a column of the tables, so it cannot have one of their own names.
_RESERVED_WORDS = """
    rng n dt observations case point law scenario seed sweep config_hash code_version level size tolerance source count
    estimator replication replications parameter parameter2 moment measure test reason generic generic2 status fixed
    estimate std_error lower upper ci_lower ci_upper p_value j_p_value true_value null_holds successes failures
    covariance correlation s limit bound mean bias rmse coverage length skewness efficiency
    failure_rate rejection_rate j_rejection_rate no_interval_rate phi_at_zero phi_at_one fit_ms std_error_ms
"""
_RESERVED_PATTERNS = [
    r"(asymptotic|bias|bound|coverage|efficiency|generic|measure|median|moment|plugin|ratio|rmse|robust|without)_.*",
    r".*_(mcse|count|departure|ratio)",
    r"(empirical|settled_from|mean)_(sd|all|estimate|length)|(r|settled_from)_(lambda|zeta|eta|mu|beta|rho|phi)",
]
_RESERVED = re.compile("|".join([*_RESERVED_WORDS.split(), *ObserveSection.model_fields, *_RESERVED_PATTERNS]))


def check_name(name: str) -> None:
    if not re.fullmatch(_NAME, name):
        raise InputError("a parameter's name has up to 32 ASCII letters, digits and '_', and starts with a letter.")
    if _RESERVED.fullmatch(name):
        raise InputError(f"bns has its own use for the name {name} in configs or results. Choose another.")


class OwnParameters(Section):
    """The keyword arguments of your simulator. A list is swept."""

    model_config = ConfigDict(extra="allow", json_schema_extra={"propertyNames": {"pattern": f"^{_NAME}$"}})
    __pydantic_extra__: dict[str, values.SweepAsWritten] = Field(init=False)

    @model_validator(mode="before")
    @classmethod
    def _only_known_keys(cls, given: Any) -> Any:
        """Accept any name that is safe in the results."""
        names = list(given) if isinstance(given, dict) else []
        if len(names) > _MAX_PARAMETERS:
            raise InputError(f"{len(names):,} parameters are past the limit of {_MAX_PARAMETERS}. Use fewer.")
        for position, name in enumerate(names):
            with at_key(name):
                check_name(name)
                if name.lower() in map(str.lower, names[:position]):  # They would name the same files.
                    raise InputError("it differs from another name only in the case of its letters. Rename one.")
        return given


class OwnCaseSection(CaseSection):
    """Settings that vary together, and replace the scenario's. A case cannot hold a list."""

    parameters: OwnParameters = Field(default_factory=OwnParameters, description="The arguments of your simulator.")

    @model_validator(mode="after")
    def _without_options(self) -> Any:
        for key in (key for key in (IMPLIED, "maturity", PREMIUM) if key in self.observe.given):
            raise ConfigError(("observe", key), "bns cannot price options for your own simulator. Leave it out.")
        return self


_Case = Annotated[
    OwnCaseSection, BeforeValidator(lambda given: given or {}, json_schema_input_type=OwnCaseSection | None)
]


class SimulatorSection(OwnCaseSection, ScenarioSection):
    """A Monte Carlo study on the paths of your own simulator. A list of numbers is swept."""

    model_config = ConfigDict(
        json_schema_extra={"anyOf": [{"required": ["dt", "observations"]}, {"required": ["cases"]}]}
    )

    law: SkipJsonSchema[str] = Gamma.name  # It is the law that the estimators assume by default.
    simulator: Function = Field(description="Your function(rng, n, dt, **parameters), which returns (x, v).")
    truth: Function = Field("", description="Your function(**parameters), which returns the true values by name.")
    cases: dict[values.Label, _Case] = Field(  # type: ignore[assignment]
        {}, min_length=1, description="Named settings. Each runs the whole sweep."
    )


def _by_origin_of_paths(given: Any, parse_with_law: Any) -> ScenarioSection:
    keys = given if isinstance(given, dict) else {}
    if "simulator" in keys and "law" in keys:
        raise ConfigError(("law",), "the simulator takes its place. Give `law` to an estimator that is to assume it.")
    if "truth" in keys and "law" in keys:
        raise ConfigError(("truth",), "it is for your own `simulator`. With `law`, the parameters are the true values.")
    return SimulatorSection.model_validate(given) if "simulator" in keys else parse_with_law(given)


AnyScenarioSection: Any = Annotated[
    ScenarioSection, WrapValidator(_by_origin_of_paths, json_schema_input_type=ScenarioSection | SimulatorSection)
]
