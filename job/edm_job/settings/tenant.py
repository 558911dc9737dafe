"""The settings that may differ from tenant to tenant."""

from typing import Any

from edm_core import Parameters
from edm_core.parameters import CUT_SETTINGS
from edm_job.settings.section import Names, Section
from edm_job.settings.units import Distance, Period, Quantity

_DISTANCES = ("radius", "tau", "initial_tau")
PERIODS = ("half_life", "snapshot_every", "expire_after", "warm_up_timeout")


class TenantSettings(Section):
    """None leaves a value to be learned, or to the model's default. The model declares their limits."""

    radius: Distance | None = None
    half_life: Period | None = None
    granularity: float | None = None
    tau: Distance | None = None
    metric: str | None = None
    scale: str | None = None
    method: str | None = None
    alpha: float | None = None
    initial_tau: Distance | None = None
    peaks: int | None = None
    beta: float | None = None
    max_cells: int | None = None
    stop_words: Names | None = None
    sensitivity: float | None = None

    snapshot_every: Period | None = None
    expire_after: Period | None = None
    warm_up_timeout: Period | None = None

    def overriding(self) -> dict[str, Any]:
        """The values given here. One way of saying how fine the clusters are replaces any other."""
        given = {key: getattr(self, key) for key in self.model_fields_set}
        return dict.fromkeys(CUT_SETTINGS) | given if given.keys() & set(CUT_SETTINGS) else given

    def parameters(self) -> Parameters:
        arguments: dict[str, Any] = {
            name: value.amount if isinstance(value, Quantity) else value
            for name, value in self
            if name in Parameters.__dataclass_fields__ and value is not None
        }
        return Parameters(**arguments)

    def check_metric(self, has_text: bool) -> None:
        if has_text != (self.metric == "jaccard"):
            hint = "; to compare its meaning, add --embed" if has_text and self.metric == "cosine" else ""
            raise ValueError(f"metric {self.metric} cannot compare {'text' if has_text else 'numbers'}{hint}")

    def check(self) -> None:
        self.parameters()
        for name in _DISTANCES:
            distance = getattr(self, name)
            if distance and distance.has_unit and self.metric != "haversine":
                raise ValueError(f"{name} has a unit of length, which needs metric haversine")
