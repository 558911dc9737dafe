"""The output records, as far as a report reads them. Unknown fields are passed over."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, Field, model_validator

Int64 = Annotated[int, Field(ge=-(2**63), lt=2**63)]


def _from_pairs(value: Any) -> Any:
    """Parquet gives a map as its pairs."""
    if isinstance(value, list) and all(isinstance(each, list) and len(each) == 2 for each in value):
        return {str(key): each for key, each in value}
    return value


class Feature(BaseModel):
    name: str
    value: float | str | None = None
    category: str | None = None  # in Parquet, a category's value
    low: float | None = None
    high: float | None = None
    usual: list[str] | None = None


class Cluster(BaseModel):
    id: int
    origin: int | None = None  # earlier releases do not say
    weight: float
    cells: int = 0
    center: list[float | None] | None = None
    keywords: list[str] | None = None
    example: str | None = None
    points: int | None = None
    first_seen: int | None = None
    ranges: Annotated[dict[str, tuple[float | None, float | None]] | None, BeforeValidator(_from_pairs)] = (
        None
    )
    features: list[Feature] | None = None


class Cells(BaseModel):
    position: list[list[float | None]] | None
    weight: list[float]
    delta: list[float | None]
    parent: list[int]
    cluster: list[int]

    @model_validator(mode="after")
    def _check_shape(self) -> "Cells":
        columns = (self.position or self.weight, self.delta, self.parent, self.cluster)
        if any(len(column) != len(self.weight) for column in columns):
            raise ValueError("columns of unequal length")
        if len({len(row) for row in self.position or ()}) > 1:
            raise ValueError("positions of unequal width")
        return self


class Event(BaseModel):
    tenant: str
    seq: Int64
    time: Int64
    type: str
    before: list[int]
    after: list[int]
    clusters: list[Cluster] = []
    kind: str | None = None
    cells: int = 0


class Snapshot(BaseModel):
    tenant: str
    seq: Int64
    time: Int64
    clusters: list[Cluster]
    last: bool = False
    radius: float | None = None
    tau: float | None = None
    cuts_at_tau: bool | None = None  # format 1 does not say
    half_life: float | None = None
    alpha: float | None = None
    points: int = 0
    outliers: int = 0
    active_cells: int = 0
    reservoir_cells: int = 0
    warnings: list[str] = []
    clock: Literal["ms", "rows"] = "ms"
    metric: str = "euclidean"
    scale: str = "none"
    features: list[str] | None = None
    cells: Cells | None = None
    fault: str | None = None
    steered: dict[str, Any] | None = None
    control: dict[str, Any] | None = None

    @model_validator(mode="after")
    def _measure_roots(self) -> "Snapshot":
        """A text that shares no word with any denser one has no parent, and is at the greatest distance."""
        if self.cells and self.metric == "jaccard":
            self.cells.delta[1:] = [1.0 if delta is None else delta for delta in self.cells.delta[1:]]
        return self


class Assignment(BaseModel):
    time: Int64
    id: str | int | float | None = None
    cluster: int | None
    origin: int | None = None
    score: float | None = None
    causes: list[Feature] | None = None


class Alert(BaseModel):
    tenant: str
    id: str
    time: Int64
    type: str
    message: str = ""
    cluster: int | None = None
    origin: int | None = None
    examples: list[str | int | float] | None = None


class Rejected(BaseModel):
    reason: str
    detail: str = ""
    raw: str | None = None
    tenant: str | None = None
