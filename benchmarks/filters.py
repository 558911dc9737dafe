"""What the paper's density and triangle filters save in the whole update. They never change a result."""

from functools import partial

from benchmarks.timing import learn, met_or_not, microseconds, missing_data, streams, table

FILTERS = [(False, False), (True, False), (True, True)]


def measure() -> str:
    rows = []
    for name, points, radius in streams():
        works = [
            partial(learn, points, radius=radius, density_filter=density, triangle_filter=triangle)
            for density, triangle in FILTERS
        ]
        none, density, both = microseconds(works, len(points))
        costs = [f"{cost:.2f}" for cost in (none, density, both)]
        rows.append([f"`{name}`", *costs, f"{none / both:.1f}", "above 1", met_or_not(both < none)])
    header = ["stream", "no filter, µs a point", "density filter", "both", "gain", "target", "met"]
    return table(header, rows) + missing_data()


if __name__ == "__main__":
    print(measure())
