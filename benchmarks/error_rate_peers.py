"""Select by ipss and by knockpy at a false discovery rate of 0.1, in their own environment.

error_rates.py starts this with a file and a seed. It prints the groups that each selects, on a line each.
"""

import sys

import numpy as np
from ipss import ipss
from knockpy import KnockoffFilter

if __name__ == "__main__":
    problem = np.load(sys.argv[1])
    X, y, groups = problem["X"] / problem["X"].std(axis=0), problem["y"], problem["groups"]
    np.random.seed(int(sys.argv[2]))  # noqa: NPY002  (both use the global generator)
    stable = ipss(X, y, selector="l1", target_fdr=0.1)["selected_features"]
    knockoffs = KnockoffFilter(knockoff_kwargs={"method": "equicorrelated"})
    is_found = knockoffs.forward(X, y, groups=groups, fdr=0.1) > 0
    print(*np.unique(groups[np.array(stable, int)]))
    print(*np.unique(groups)[is_found])
