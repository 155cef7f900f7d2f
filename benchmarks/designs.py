"""Count how often the report is right in each study design of tests/designs/generator.py.

    python benchmarks/designs.py [--count 200] [--first 0] [--jobs 2] [PART_OF_A_NAME ...]

Each design gets so many cohorts with known effects, and as many of pure noise. The figures are percentages.
"""

import argparse
import sys
import warnings
from collections import Counter
from contextlib import suppress
from pathlib import Path

from joblib import Parallel, delayed
from measure import header, row

from pyfsfc import FSFCError

sys.path.append(str(Path(__file__).resolve().parents[1]))

from tests.designs.generator import Design, crossed
from tests.designs.study import claims

COLUMNS = {
    "covered": "Interval covers",
    "found": "Effects beat chance",
    "noise_beats_chance": "Noise beats chance",
    "noise_has_direction": "Noise has a direction",
}


def quietly(design: Design, seed: int) -> Counter[str]:
    """A cohort that is refused, as where one site has every case, counts as not covered."""
    with warnings.catch_warnings(action="ignore"), suppress(FSFCError):
        return claims(design, seed)
    return Counter()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("names", nargs="*", default=[""])
    parser.add_argument("--count", type=int, default=200)
    parser.add_argument("--first", type=int, default=0, help="the first cohort's seed")
    parser.add_argument("--jobs", type=int, default=-1)
    arguments = parser.parse_args()
    seeds = range(arguments.first, arguments.first + arguments.count)
    header("Outcome", "Sites", "Folds", "Also", *COLUMNS.values())
    for design in crossed():
        if any(name in str(design) for name in arguments.names):
            total = sum(Parallel(arguments.jobs)(delayed(quietly)(design, seed) for seed in seeds), Counter())
            shares = [f"{100 * total[name] / arguments.count:g}" for name in COLUMNS]
            row([*design[:3], ", ".join(design.traits), *shares])


if __name__ == "__main__":
    main()
