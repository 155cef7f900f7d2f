#' Save and load a model
#'
#' The file is that of Python's `model.save()` and of `pyfsfc fit`, so a model saved by any of the three loads
#' in the others. It holds no subject's data and no code, so unlike [saveRDS()] it keeps no factor's levels,
#' fitted values or formula. For a term such as `log(bili)`, new data then needs a column of that name.
#'
#' @param object A fit from [fsfc()].
#' @param path The file, by convention ending in `.fsfc`.
#' @return `save_fsfc()` gives `path`, invisibly. `load_fsfc()` gives a fit.
#' @examplesIf has_pyfsfc()
#' chicks <- subset(ChickWeight, Diet %in% c(1, 3))
#' path <- tempfile(fileext = ".fsfc")
#' save_fsfc(fsfc(chicks, "Diet", subject = "Chick", time = "Time", seed = 0), path)
#' load_fsfc(path)
#' @export
save_fsfc <- function(object, path) {
  ask_python("save", model = model_of(object), path = as_path(path))
  invisible(path)
}

#' @rdname save_fsfc
#' @export
load_fsfc <- function(path) {
  new_fsfc(ask_python("load", path = as_path(path)))
}

model_of <- function(object) {
  if (!inherits(object, "fsfc")) refuse("`object` must be a result of fsfc() or load_fsfc().")
  object$model
}

as_path <- function(path) {
  if (!is.character(path) || length(path) != 1 || is.na(path)) refuse("`path` must be one file name.")
  path.expand(path)
}
