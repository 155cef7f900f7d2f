"""Time whole fits from raw curves: our two recipes, beside the authors' code if its location is given.

    python benchmarks/fit.py [--authors FOLDER]

FOLDER is a checkout of IBM/funGCN. All run in this process, so all have the same threads.
"""

import argparse
import contextlib
import functools
import io
import sys
import warnings
from collections.abc import Callable

import numpy as np
import scipy.sparse.linalg
from measure import header, medians, row, seconds

from pyfsfc import DataWarning, FSFCClassifier, simulate


def authors_fit(folder: str) -> Callable[[np.ndarray, np.ndarray], object]:
    """Give their fit on our grid of penalties, with five components, five folds and one adaptive refit."""
    # Their code uses two names that NumPy and SciPy have since dropped.
    np.NAN = np.nan  # noqa: NPY201
    solve = scipy.sparse.linalg.cg
    scipy.sparse.linalg.cg = lambda *system, tol, **options: solve(*system, rtol=tol, **options)
    sys.path.insert(0, folder)
    from fungcn.ffs import auxiliary_functions_logit, enum_classes, solver_path_logit

    def fit(X: np.ndarray, y: np.ndarray) -> object:
        helpers = auxiliary_functions_logit.AuxiliaryFunctionsLogit()
        with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
            return solver_path_logit.FASTENLOGIT().solver(
                enum_classes.RegressionType.Logit,
                helpers.standardize_design_matrix(X.transpose(1, 0, 2)),
                y.astype(float),
                k=5,
                selection_criterion=enum_classes.SelectionCriteria.CV,
                n_folds=5,
                c_lam_vec=np.geomspace(1, 0.01, 100),
                tol_nwt=1e-4,
                tol_dal=1e-4,
                use_cg=True,
                r_exact=2000,
                print_lev=0,
            )

    return fit


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--authors", metavar="FOLDER")
    parser.add_argument("--repeats", type=int, default=5)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", DataWarning)
    fits = [FSFCClassifier.paper(random_state=0).fit, FSFCClassifier(random_state=0).fit]
    fits[0](*simulate(50, 5, 1, 0, random_state=0)[:2])  # loads the compiled code
    fits += [authors_fit(arguments.authors)] if arguments.authors else []
    header("Size", "paper(), s", "Default, s", "Default ÷ paper()", "Authors' code, s", "Authors' ÷ paper()")
    for n, p in ((300, 800), (600, 2000)):
        X, y, *_ = simulate(n, p, 10, 0, random_state=0)
        timers = [functools.partial(seconds, functools.partial(fit, X, y)) for fit in fits]
        paper, default, *theirs = medians(*timers, repeats=arguments.repeats)
        rival = [theirs[0], theirs[0] / paper] if theirs else ["", ""]
        row([f"n = {n}, p = {p}", paper, default, default / paper, *rival])


if __name__ == "__main__":
    main()
