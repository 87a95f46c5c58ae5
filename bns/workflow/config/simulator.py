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
from bns.workflow.config.reserved_names import NAME_PATTERN, is_in_results
from bns.workflow.config.sections import CaseSection, Function, ObserveSection, ScenarioSection, Section

_MAX_PARAMETERS = 100
_SETTINGS = ("rng", "n", "dt", "observations", *ObserveSection.model_fields)


def check_name(name: str) -> None:
    if not re.fullmatch(NAME_PATTERN, name):
        raise InputError("a parameter's name has up to 32 ASCII letters, digits and '_', and starts with a letter.")
    if name in _SETTINGS or is_in_results(name):
        raise InputError(f"bns has its own use for the name {name} in configs or results. Choose another.")


class OwnParameters(Section):
    """The keyword arguments of your simulator. A list is swept."""

    model_config = ConfigDict(extra="allow", json_schema_extra={"propertyNames": {"pattern": f"^{NAME_PATTERN}$"}})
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
