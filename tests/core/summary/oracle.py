"""The paper's definitions, computed the slow and obvious way."""

import math
from dataclasses import dataclass, field

import numpy as np


@dataclass
class Cell:
    seed: np.ndarray
    times: list = field(default_factory=list)
    active: bool = False


class Oracle:
    """Remembers every point's time, and adds up each density afresh."""

    def __init__(self, radius, half_life, beta, floor):
        self.radius, self.half_life, self.beta, self.floor = radius, half_life, beta, floor
        self.cells, self.times, self.now = [], [], -math.inf

    def density(self, times):
        return sum(0.5 ** ((self.now - time) / self.half_life) for time in times)

    def threshold(self):
        return max(self.beta * self.density(self.times), self.floor)

    def learn(self, point, time):
        self.now = max(self.now, time)
        self.times.append(time)
        distances = [math.dist(point, cell.seed) for cell in self.cells]
        if min(distances, default=math.inf) > self.radius:
            self.cells.append(cell := Cell(point))
        else:
            cell = self.cells[distances.index(min(distances))]
        cell.times.append(time)
        cell.active |= self.density(cell.times) >= self.threshold()
        return min(distances, default=math.nan)

    def tick(self, time):
        self.now = max(self.now, time)
        threshold = self.threshold()
        patience = self.half_life * math.log2(max(threshold, 2))
        for cell in self.cells:
            cell.active &= self.density(cell.times) >= threshold
        self.cells = [cell for cell in self.cells if cell.active or self.now - max(cell.times) < patience]


def dependencies(seeds, weights):
    """Each cell's nearest denser cell and the distance to it. The older cell wins ties of either kind."""
    ages = np.arange(len(seeds))
    distances = np.sqrt(((seeds[:, None] - seeds) ** 2).sum(axis=2))
    denser = (weights > weights[:, None]) | ((weights == weights[:, None]) & (ages < ages[:, None]))
    distances[~denser] = np.inf
    deltas = distances.min(axis=1)
    return np.where(np.isinf(deltas), -1, distances.argmin(axis=1)), deltas
