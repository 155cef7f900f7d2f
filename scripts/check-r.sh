#!/bin/sh
# Lints all R code, then runs R CMD check on the R package, which includes its examples and testthat tests.
# RETICULATE_PYTHON names a Python that has pyfsfc; the default is that of .venv.
set -eu

cd "$(dirname "$0")/.."
root=$PWD
# The tests run in another folder.
case "${RETICULATE_PYTHON:=.venv/bin/python}" in
    /*) ;;
    *) RETICULATE_PYTHON=$root/$RETICULATE_PYTHON ;;
esac
export RETICULATE_PYTHON
# The matrices are small, and BLAS's threads would only wait for each other.
export OPENBLAS_NUM_THREADS=1

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
trap 'exit 130' INT TERM

fail() {
    echo "error: $1" >&2
    exit 1
}

"$RETICULATE_PYTHON" -c "import pyfsfc" || fail "$RETICULATE_PYTHON has no pyfsfc. Run make test."

# lintr looks up the package's own names in its installed copy.
mkdir "$work/library"
R CMD INSTALL --no-docs --no-byte-compile --library="$work/library" r-bridge >"$work/install.log" 2>&1 ||
    { cat "$work/install.log"; fail "the R package does not install."; }
echo "* lintr"
R_LIBS="$work/library${R_LIBS:+:$R_LIBS}" Rscript -e '
    options(lintr.linter_file = normalizePath("r-bridge/.lintr"))
    files <- list.files(c("r-bridge", "vignettes", "data-raw", "tests"), "[.]R(md)?$", recursive = TRUE, full.names = TRUE)
    lints <- do.call(c, lapply(files, lintr::lint))
    for (lint in lints) print(lint)
    quit(status = length(lints) > 0)' || fail "lintr found faults."

# R CMD check would fetch CRAN's index, only to look for circular dependencies. Give it an empty one.
mkdir -p "$work/repository/src/contrib"
: >"$work/repository/src/contrib/PACKAGES"
echo "options(repos = c(CRAN = 'file://$work/repository'))" >"$work/profile"

cd "$work"
R CMD build "$root/r-bridge"
R_PROFILE_USER="$work/profile" _R_CHECK_FORCE_SUGGESTS_=false _R_CHECK_TESTS_NLINES_=0 \
    R CMD check --no-manual --install-args=--no-byte-compile fsfc_*.tar.gz || fail "R CMD check found errors."
if grep -E '^Status:.*(ERROR|WARNING)' fsfc.Rcheck/00check.log; then
    fail "R CMD check found warnings."
fi
grep '^\[ FAIL' fsfc.Rcheck/tests/testthat.Rout | tail -n 1
grep '^SKIPPED' fsfc.Rcheck/tests/testthat.Rout || true
