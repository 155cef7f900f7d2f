"""How often the checks of new data catch another unit, and how often they warn of a sound cohort.

    python benchmarks/new_data.py [--cohorts 200] [--first-seed 0]

Each feature is a function of a normal variable with variance 1: either one value for each subject, or six
readings that share 80% of their variance. The checks see readings as they were given, whatever the fit does
with them, so no model is fitted here and every feature counts as selected.
"""

import argparse
from collections.abc import Callable, Sequence

import numpy as np
from measure import row

from pyfsfc import Panel
from pyfsfc.data.access import Lookup
from pyfsfc.data.dataset import Data
from pyfsfc.diagnostics.drift import drift
from pyfsfc.diagnostics.extent import extents_of
from pyfsfc.io.validation import as_data

Shape = Callable[[np.ndarray, np.random.Generator], np.ndarray]
MARKERS: dict[str, Shape] = {
    "Normal, mean 100 and SD 15": lambda z, random: 100 + 15 * z,
    "Normal, mean 0": lambda z, random: z,
    "Log-normal, σ = 1": lambda z, random: 5 * np.exp(z),
    "Log-normal, σ = 1.5": lambda z, random: 5 * np.exp(1.5 * z),
    "Log-normal, σ = 2": lambda z, random: 5 * np.exp(2 * z),
    "Counts, mean 3": lambda z, random: random.poisson(np.exp(0.5 * z + 1)),
    "σ = 1, zero in half the subjects": lambda z, random: np.exp(z) * (random.random((len(z), 1)) < 0.5),
    "σ = 1.5, zero in half the subjects": lambda z, random: (
        np.exp(1.5 * z) * (random.random((len(z), 1)) < 0.5)
    ),
}
OTHERS: list[Shape] = [
    lambda z, random: z + 0.5 * random.standard_t(3, z.shape),
    lambda z, random: np.round(10 * np.exp(z)),
    lambda z, random: np.exp(z) * (random.random(z.shape) < 0.2),
    lambda z, random: np.maximum(z, 0),
    lambda z, random: np.maximum(np.exp(z), 0.5),
    lambda z, random: random.poisson(np.exp(0.5 * z - 2)),
    lambda z, random: np.digitize(z, [-1.5, -0.5, 0.5, 1.5]),
    lambda z, random: z > 1,
]
SHAPES = [*MARKERS.values(), *OTHERS]


def cohort(
    random: np.random.Generator, shapes: Sequence[Shape], n: int, visits: int, shift: float, factor: float
) -> Data:
    """``shift`` moves the normal variable of every feature, and ``factor`` multiplies the first feature."""
    z = 0.8**0.5 * random.normal(size=(len(shapes), n, 1))
    z = z + 0.2**0.5 * random.normal(size=(len(shapes), n, visits)) + shift
    values = np.stack([shape(own, random) for shape, own in zip(shapes, z, strict=True)], axis=1, dtype=float)
    values[:, 0] *= factor
    return as_data(Panel.from_array(values))


def warned(
    seed: Sequence[int],
    first: Shape | None,
    n_features: int,
    n_old: int,
    n_new: int,
    shift: float = 0,
    factor: float = 1,
) -> list[str]:
    """Give the features that get a finding. All but the first have a random shape."""
    random = np.random.default_rng([*seed, n_features, n_old, n_new])
    shapes = [SHAPES[k] for k in random.integers(len(SHAPES), size=n_features)]
    shapes[0], visits = first or shapes[0], int(random.choice([1, 6]))
    old = cohort(random, shapes, n_old, visits, 0, 1)
    new = cohort(random, shapes, n_new, visits, shift, factor)
    extents = extents_of(old, old.features)
    return [name for finding in drift(extents, Lookup(new)) for name in finding.features]


def share(flags: Sequence[bool]) -> str:
    return f"{np.mean(flags):.1%}"


def table(titles: Sequence[str]) -> None:
    print()
    row(titles)
    row(["---"] * len(titles))


def other_unit(seeds: range) -> None:
    """One of ten features comes 4 times as high or low. For case mix, all of them move by half an SD."""
    designs = {
        "Caught, 30 in training": (30, 100),
        "Caught, 100 in training": (100, 100),
        "Caught, 300 in training": (300, 100),
        "Warned of case mix, 300 in training": (300, 100),
    }
    table(["Marker", *designs])
    for place, (name, shape) in enumerate(MARKERS.items()):
        cells = []
        for title, sizes in designs.items():
            changes = [(0, 4), (0, 1 / 4)] if title.startswith("Caught") else [(0.5, 1), (-0.5, 1)]
            found = [warned([seed, place], shape, 10, *sizes, *changes[seed % 2]) for seed in seeds]
            cells.append(share(["x0" in features for features in found]))
        row([name, *cells])


def like_cohorts(seeds: range) -> None:
    batches = (1, 5, 20, 100, 3000)
    table(["In training", "Features", *(f"{n:,} new" for n in batches)])
    for n_old in (12, 30, 300):
        for n_features in (1, 10, 50):
            found = [[bool(warned([seed], None, n_features, n_old, n)) for seed in seeds] for n in batches]
            row([n_old, n_features, *map(share, found)])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--cohorts", type=int, default=200)
    parser.add_argument("--first-seed", type=int, default=0)
    arguments = parser.parse_args()
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.cohorts)
    other_unit(seeds)
    like_cohorts(seeds)


if __name__ == "__main__":
    main()
