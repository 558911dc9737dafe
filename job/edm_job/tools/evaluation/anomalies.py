"""How well one tenant's scores and alerts pick out the classes that are not normal."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from sklearn.metrics import roc_auc_score


@dataclass(frozen=True, slots=True)
class Detection:
    tenant: str
    points: int
    anomalies: int
    auc: float | None  # None unless there are both kinds of points
    true_alerts: int  # most of whose examples are anomalies
    false_alerts: int
    classes: int  # of anomalies
    alerted_classes: int


class TenantDetection:
    def __init__(self, tenant: str, normal: frozenset[str]) -> None:
        self._tenant, self._normal = tenant, normal
        self._scores: list[float] = []
        self._labels: list[str] = []
        self._label_of: dict[int | str | None, str] = {}  # by id
        self._alerted: list[str] = []  # the class of each true alert
        self._false_alerts = 0

    def add(self, ids: list[int | str | None], labels: list[str], scores: NDArray[np.float64]) -> None:
        self._label_of.update(zip(ids, labels, strict=True))
        self._labels += labels
        self._scores += np.nan_to_num(scores).tolist()

    def add_alert(self, examples: list[int | str]) -> None:
        """One that cites no labelled record is not counted."""
        labels = [self._label_of[each] for each in examples if each in self._label_of]
        anomalous = [label for label in labels if label not in self._normal]
        if 2 * len(anomalous) > len(labels):
            self._alerted.append(Counter(anomalous).most_common(1)[0][0])
        elif labels:
            self._false_alerts += 1

    def result(self) -> Detection:
        is_anomaly = np.array([label not in self._normal for label in self._labels], bool)
        count = int(is_anomaly.sum())
        auc = float(roc_auc_score(is_anomaly, self._scores)) if 0 < count < len(is_anomaly) else None
        classes = len(set(self._labels) - self._normal)
        return Detection(
            self._tenant,
            len(is_anomaly),
            count,
            auc,
            len(self._alerted),
            self._false_alerts,
            classes,
            len(set(self._alerted)),
        )
