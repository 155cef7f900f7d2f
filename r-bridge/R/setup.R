# Finding a Python that has pyfsfc.

own_environment <- "r-pyfsfc"

is_clone <- function(folder) {
  all(file.exists(file.path(folder, c("pyproject.toml", "pyfsfc"))))
}

# R runs this line as it installs the package, in the package's own folder.
installed_from <- if (is_clone("..")) normalizePath("..", winslash = "/")

# pyfsfc is declared by its folder. Its bare name would be looked up in a registry, which does not have it.
.onLoad <- function(libname, pkgname) {
  can_declare <- "py_require" %in% getNamespaceExports("reticulate")
  if (can_declare && length(installed_from) && is_clone(installed_from)) {
    address <- paste0("file:///", sub("^/", "", utils::URLencode(installed_from)))
    py_require <- getExportedValue("reticulate", "py_require")
    py_require(paste("pyfsfc @", address), python_version = ">=3.11")
  }
}

# reticulate puts the Python that it starts at the head of the PATH, where it hides the others.
before_start <- new.env()

# Python starts on the first call that needs it.
python_server <- function() {
  tryCatch(
    {
      if (!reticulate::py_available()) before_start$on_path <- Sys.which(c("python3", "python"))
      is_open <- !reticulate::py_available() && !nzchar(Sys.getenv("RETICULATE_PYTHON"))
      if (is_open) for (python in ready_python()) reticulate::use_python(python, required = FALSE)
      reticulate::import("pyfsfc.r_api.server")
    },
    error = function(condition) refuse(why_not_loaded(condition))
  )
}

ready_python <- function() {
  own <- if (reticulate::virtualenv_exists(own_environment)) reticulate::virtualenv_python(own_environment)
  check <- "import importlib.metadata as installed; installed.version('pyfsfc')"
  has_it <- function(python) succeeds(python, "-c", check, stderr = FALSE)
  unname(Find(has_it, unique(c(own, before_start$on_path))))
}

why_not_loaded <- function(condition) {
  # reticulate adds a hint on how to see the traceback.
  said <- trimws(sub("\nRun .*py_last_error.*", "", conditionMessage(condition)))
  config <- if (reticulate::py_available()) reticulate::py_config()
  ready <- setdiff(ready_python(), config$python)
  remedy <- if (length(ready)) {
    sprintf("Restart R, and first of all run:\n  Sys.setenv(RETICULATE_PYTHON = %s)", deparse(ready))
  } else {
    clone <- c(Filter(is_clone, installed_from), "path/to/pyfsfc")[1]
    sprintf(
      "Restart R, and first of all run:\n  Sys.setenv(RETICULATE_PYTHON = fsfc::install_pyfsfc(%s))",
      deparse(clone)
    )
  }
  paste0(
    "Cannot load pyfsfc in ", c(config$python, "Python")[1], ": ", said, "\n",
    if (is_text(config$forced)) paste0("reticulate took that Python because of ", config$forced, ".\n"),
    remedy
  )
}

#' Install the Python side
#'
#' Python starts at the first call that needs it. Unless reticulate is told otherwise, it is that of the
#' environment `r-pyfsfc`, or else a Python on the `PATH` that has pyfsfc. Failing both, reticulate 1.41 or
#' later builds an environment by itself, from the clone that this package was installed from.
#'
#' `install_pyfsfc()` makes `r-pyfsfc`. To use another Python, set the environment variable
#' `RETICULATE_PYTHON` before the first fit. `has_pyfsfc()` starts Python, and tells whether pyfsfc loads.
#'
#' @param source The folder of a clone of pyfsfc, or a wheel built from it. By default it is the working
#'   directory if that is a clone, and else the clone that this package was installed from.
#' @param python The Python, 3.11 or later, from which to make the environment.
#' @return `install_pyfsfc()` gives the path of the environment's Python, invisibly.
#'   `has_pyfsfc()` gives `TRUE` or `FALSE`.
#' @examples
#' if (interactive() && !has_pyfsfc()) install_pyfsfc()
#' try(install_pyfsfc(tempdir())) # That is no clone.
#' @export
install_pyfsfc <- function(source = NULL, python = Sys.which("python3")) {
  if (is.null(source)) source <- c(Filter(is_clone, c(".", installed_from)), ".")[1]
  if (!is_text(source) || !(is_clone(source) || (endsWith(source, ".whl") && file.exists(source)))) {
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
  !inherits(tryCatch(python_server(), fsfc_error = identity), "fsfc_error")
}

succeeds <- function(program, ..., stderr = "", env = character()) {
  nzchar(program) &&
    suppressWarnings(system2(path.expand(program), shQuote(c(...)), stderr = stderr, env = env)) == 0
}
