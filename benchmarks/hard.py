"""Solve 500 seeded hard problems, each beside a plain one of its size, and say which fail or are slow.

    python benchmarks/hard.py [--count 500]

A problem is a path of 100 penalties down to a hundredth of λ_max. Times are the processor's, and the least of
three runs. The hard problem is the plain one with one change, or with two for the kind "mixed".
"""

import argparse
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from measure import header, row

from pyfsfc import solve_path
from pyfsfc.solver.dal import PathSolver, SolverSettings
from pyfsfc.solver.design import Design
from pyfsfc.solver.losses import class_loss

SHAPES = ((60, 400), (200, 5), (200, 100), (300, 30), (1000, 20), (4000, 4))  # subjects and groups
CLASSES = (2, 2, 2, 2, 3, 4, 8, 30)
RIDGES = (0.08, 0.08, 0.08, 0, 3)
SIZE = 4  # columns in a group
Random = np.random.Generator


@dataclass(frozen=True)
class Case:
    scores: np.ndarray
    logits: np.ndarray
    y: np.ndarray
    omega: np.ndarray
    weights: np.ndarray
    ridge: float
    lambdas_of: "Case | None" = None

    def lambdas(self) -> np.ndarray:
        if self.lambdas_of:
            return self.lambdas_of.lambdas()
        codes = np.unique(self.y, return_inverse=True)[1]
        design = Design(np.vstack([np.ones(len(codes)), self.scores.T]), np.r_[1, [SIZE] * len(self.omega)])
        loss = class_loss(codes, self.weights, codes.max() + 1)
        top = PathSolver(design, loss, np.r_[0, self.omega], SolverSettings()).lambda_max
        return (top or 1) * np.geomspace(1, 0.01, 100)

    def solve(self, lambdas: np.ndarray) -> object:
        sizes = [SIZE] * len(self.omega)
        return solve_path(
            self.scores, self.y, sizes, lambdas, self.ridge, self.omega, sample_weight=self.weights
        )


def plain(random: Random) -> Case:
    n, groups = SHAPES[random.integers(len(SHAPES))]
    n_classes = min(random.choice(CLASSES), n // 10)
    scores = random.normal(size=(n, groups * SIZE)) * np.tile(0.7 ** np.arange(SIZE), groups)
    logits = scores[:, : 3 * SIZE] @ random.normal(0, 0.5, (3 * SIZE, n_classes))
    y = (logits + random.gumbel(size=logits.shape)).argmax(axis=1)
    return Case(scores, logits, y, np.ones(groups), np.ones(n), float(random.choice(RIDGES)))


def with_last_group(case: Case, columns: np.ndarray) -> Case:
    scores = np.c_[case.scores[:, :-SIZE], columns]
    return replace(case, scores=scores, omega=np.r_[case.omega[:-1], 0])


def kept_curve(case: Case, random: Random) -> Case:
    """The later components of a smooth curve have hardly any variance."""
    return with_last_group(case, case.scores[:, -SIZE:] * 10 ** -np.linspace(0, random.uniform(0, 6), SIZE))


def kept_separation(case: Case, random: Random) -> Case:
    """A kept category has a level that occurs in one class only."""
    levels = random.integers(1, SIZE + 1, len(case.y))
    levels[np.flatnonzero(case.y == case.y[0])[:3]] = 0
    return with_last_group(case, levels[:, None] == np.arange(SIZE))


def separation(case: Case, random: Random) -> Case:
    return replace(case, y=case.logits.argmax(axis=1))


def copied(case: Case, noise: np.ndarray | float) -> Case:
    scores = case.scores.copy()
    scores[:, 2 * SIZE : 4 * SIZE] = scores[:, : 2 * SIZE] + noise
    return replace(case, scores=scores)


def duplicated(case: Case, random: Random) -> Case:
    return copied(case, 0)


def collinear(case: Case, random: Random) -> Case:
    return copied(case, random.normal(0, 10 ** -random.uniform(1, 8), (len(case.y), 2 * SIZE)))


def outlier(case: Case, random: Random) -> Case:
    """One value, or one subject's group, is 1e7 times the others. The penalties are the clean data's."""
    scores, first = case.scores.copy(), SIZE * random.integers(4)
    scores[random.integers(len(scores)), first : first + random.choice([1, SIZE])] *= 1e7
    return replace(case, scores=scores, lambdas_of=case)


def rare_cases(case: Case, random: Random) -> Case:
    """One class has 1% of the subjects."""
    y = np.where(case.y == 0, 1, case.y)
    y[np.argsort(-case.logits[:, 0] - random.gumbel(size=len(y)))[: max(2, len(y) // 100)]] = 0
    return replace(case, y=y)


def extreme_weights(case: Case, random: Random) -> Case:
    weights = 10 ** (random.uniform(-3, 3, len(case.y)) + random.uniform(-9, 9))
    return replace(case, weights=weights, omega=case.omega * 10 ** random.uniform(-1, 1, len(case.omega)))


def mixed(case: Case, random: Random) -> Case:
    for kind in sorted(random.choice(len(KINDS) - 1, 2, replace=False)):
        case = KINDS[kind](case, random)
    return case


KINDS: list[Callable[[Case, Random], Case]] = [
    separation,
    rare_cases,
    duplicated,
    collinear,
    extreme_weights,
    kept_curve,
    kept_separation,
    outlier,
    mixed,
]


def draw(seed: int) -> tuple[Case, Case]:
    """Give a plain problem, and the hard one of the kind ``seed % len(KINDS)``."""
    random = np.random.default_rng(seed)
    case = plain(random)
    return case, KINDS[seed % len(KINDS)](case, random)


def timed(case: Case, repeats: int = 3) -> tuple[float, bool]:
    lambdas, times = case.lambdas(), []
    for _ in range(repeats):
        start = time.process_time()
        path = case.solve(lambdas)
        times.append(time.process_time() - start)
    return min(times), bool(path.converged.all())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--count", type=int, default=500)
    count = parser.parse_args().count
    warnings.simplefilter("ignore")
    header(
        "Kind",
        "Problems",
        "Converged",
        "Time ÷ plain: median",
        "most",
        "Seeds that fail, or take over 3 times",
    )
    for number, kind in enumerate(KINDS):
        seeds, ratios, converged = np.arange(number, count, len(KINDS)), [], []
        for seed in seeds:
            (usual, plain_converged), (taken, hard_converged) = map(timed, draw(seed))
            ratios.append(taken / usual)
            converged.append(plain_converged and hard_converged)
        failed = seeds[(np.array(ratios) > 3) | ~np.array(converged)]
        name = kind.__name__.replace("_", " ")
        row([name, len(seeds), sum(converged), np.median(ratios), max(ratios), " ".join(map(str, failed))])


if __name__ == "__main__":
    main()
