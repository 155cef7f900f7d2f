# The one door through which R has Python do something. pyfsfc/r_api/guest.py is the other end.

# Python's warnings and errors become R's. Meanwhile Python may call back, for fda and kernlab.
ask_python <- function(task, ...) {
  request <- encode(list(task = task, version = load_package("fsfc"), arguments = list(...)))
  # On its return reticulate stores the generator's latest state, which would be that of ksvm's seed.
  reply <- decode(keeping_generator(guest()$serve(request, answer)))
  for (message in reply$warnings) warning(warningCondition(message, class = "fsfc_warning"))
  if (!is.null(reply$error)) refuse(reply$error)
  reply$value
}

refuse <- function(...) {
  stop(errorCondition(paste0(...), class = "fsfc_error"))
}

# Python starts on the first call that needs it.
guest <- function() {
  tryCatch(
    {
      prefer_own_environment()
      reticulate::import("pyfsfc.r_api.guest")
    },
    error = function(condition) {
      where <- if (reticulate::py_available()) reticulate::py_config()$python else "Python"
      refuse(
        "Cannot load pyfsfc in ", where, ": ", trimws(conditionMessage(condition)), "\n",
        'Run fsfc::install_pyfsfc("path/to/pyfsfc"), or set RETICULATE_PYTHON to a Python that has pyfsfc. ',
        "Then restart R."
      )
    }
  )
}

own_environment <- "r-pyfsfc"

prefer_own_environment <- function() {
  is_open <- !reticulate::py_available() && !nzchar(Sys.getenv("RETICULATE_PYTHON"))
  if (is_open && reticulate::virtualenv_exists(own_environment)) {
    reticulate::use_virtualenv(own_environment, required = FALSE)
  }
}

#' Install the Python side
#'
#' `install_pyfsfc()` installs pyfsfc into the virtual environment `r-pyfsfc`, which this package then finds
#' by itself. To use another Python that has pyfsfc, set the environment variable `RETICULATE_PYTHON`
#' before the first fit. `has_pyfsfc()` starts Python, and tells whether pyfsfc loads.
#'
#' @param source The folder of a clone of pyfsfc, or a wheel built from it.
#' @param python The Python, 3.11 or later, from which to make the environment.
#' @return `install_pyfsfc()` gives the path of the environment's Python, invisibly.
#'   `has_pyfsfc()` gives `TRUE` or `FALSE`.
#' @examples
#' \dontrun{
#' install_pyfsfc("~/pyfsfc")
#' }
#' @export
install_pyfsfc <- function(source = ".", python = Sys.which("python3")) {
  is_wheel <- endsWith(source, ".whl") && file.exists(source)
  if (!is_wheel && !all(file.exists(file.path(source, c("pyproject.toml", "pyfsfc"))))) {
    refuse(quoted(source), " is neither a clone of pyfsfc nor a wheel. Give the path of one as `source`.")
  }
  if (!reticulate::virtualenv_exists(own_environment)) {
    if (!succeeds(python, "-c", "import sys; sys.exit(sys.version_info < (3, 11))")) {
      refuse(quoted(python), " is not Python 3.11 or later. Give the path of one as `python`.")
    }
    reticulate::virtualenv_create(own_environment, python = python, packages = FALSE)
  }
  own_python <- reticulate::virtualenv_python(own_environment)
  # R puts the system's libraries first, under which another Python can lose the SSL that pip needs.
  variables <- if (!succeeds(own_python, "-c", "import ssl", stderr = FALSE)) "LD_LIBRARY_PATH="
  if (!succeeds(own_python, "-m", "pip", "install", normalizePath(source), env = as.character(variables))) {
    refuse("pip could not install pyfsfc, for the reason above. Mend that, and run this again.")
  }
  if (reticulate::py_available()) message("Python is running already. Restart R to use the new pyfsfc.")
  invisible(own_python)
}

#' @rdname install_pyfsfc
#' @export
has_pyfsfc <- function() {
  !inherits(tryCatch(guest(), fsfc_error = identity), "fsfc_error")
}

succeeds <- function(program, ..., stderr = "", env = character()) {
  nzchar(program) &&
    suppressWarnings(system2(path.expand(program), shQuote(c(...)), stderr = stderr, env = env)) == 0
}

quoted <- function(names) {
  paste0("'", names, "'", collapse = ", ")
}
