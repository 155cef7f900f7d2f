#' The selected features
#'
#' @param object A result of [fsfc()] or [stability_selection()].
#' @param indices Whether to give positions among all the features, counted from 1, instead of names.
#'   A curve's number of readings has the position of that curve.
#' @return A character vector, or an integer vector named by feature. It is empty if nothing was selected.
#' @examplesIf has_pyfsfc()
#' set.seed(1)
#' x <- array(rnorm(60 * 4 * 10), c(60, 4, 10))
#' y <- rowMeans(x[, 3, ]) > 0
#' fit <- fsfc(x, y)
#' selected_features(fit)
#' selected_features(fit, indices = TRUE)
#' @export
selected_features <- function(object, indices = FALSE) {
  if (!inherits(object, c("fsfc", "fsfc_stability"))) {
    refuse("`object` must be a result of fsfc() or stability_selection().")
  }
  if (!indices) return(object$selected)
  is_count <- !object$selected %in% object$features
  sources <- ifelse(is_count, sub(" \\(readings\\)$", "", object$selected), object$selected)
  stats::setNames(match(sources, object$features), object$selected)
}

#' Describe an fsfc fit
#'
#' `print()` states whom the model was fitted to, and the selected features.
#' `summary()` has a row for each selected feature.
#'
#' @param object,x A fit from [fsfc()] or [load_fsfc()].
#' @param ... For `print()`, `digits` and the other arguments of [print.default()], which lay out the table.
#'   Anything else is refused.
#' @return `summary()` gives a data frame with `feature`, `kind`, `effect_size`, `entry_ratio` (the share of
#'   the largest penalty at which the feature entered), `components`, `views` and `scale`.
#'   `print()` gives `x`, invisibly.
#' @examplesIf has_pyfsfc()
#' fit <- fsfc(ChickWeight, "Diet", subject = "Chick", time = "Time", seed = 0)
#' fit
#' summary(fit)
#' @export
summary.fsfc <- function(object, ...) {
  refuse_extras("summary", dots_names(...))
  structure(object$summary, heading = heading(object), class = c("summary.fsfc", "data.frame"))
}

#' @rdname summary.fsfc
#' @export
print.summary.fsfc <- function(x, ...) {
  refuse_extras("print", dots_names(...), print_arguments, "summary.fsfc")
  writeLines(as.character(attr(x, "heading")))
  if (nrow(x)) print(as.data.frame(x), ...)
  invisible(x)
}

#' @rdname summary.fsfc
#' @export
print.fsfc <- function(x, ...) {
  writeLines(c(heading(x, print_digits(3, "summary.fsfc", ...)), wrap_names(x$selected)))
  for (cause in names(x[["causes"]])[-1]) {
    own <- x$causes[[cause]]
    writeLines(sprintf("Selected %d for the competing cause %s", length(own), quoted(cause)))
    writeLines(wrap_names(own))
  }
  invisible(x)
}

titles <- c(
  class = "functional classification", number = "a number", survival = "a time to an event",
  status = "a status over time"
)

heading <- function(fit, digits = 3L) {
  n_selected <- length(unique(selected_features(fit, indices = TRUE)))
  c(
    paste("Feature selection for", titles[[outcome_of(fit)]]),
    strwrap(sprintf("Check the data: %s %s", fit$findings$problem, fit$findings$remedy), exdent = 2),
    strwrap(c(fit$read_as, sub(" The positive class is .*?'[.]", "", fit$description, perl = TRUE))),
    strwrap(sprintf("Chosen on the training data: %s", gsub("`", "", fit$recipe_text))),
    if (length(fit$classes)) paste("Classes:", paste(fit$classes, collapse = ", ")),
    if (!is.null(fit$positive_class)) paste("Positive class:", fit$positive_class),
    if (!fit$converged) "The solver did not converge. Raise max_iter.",
    sprintf("Selected %d of %d features (lambda %.*g)", n_selected, length(fit$features), digits, fit$lambda)
  )
}

# The first release had only classes.
outcome_of <- function(fit) {
  if (is.null(fit[["outcome"]])) "class" else fit$outcome
}

wrap_names <- function(names) {
  if (length(names)) strwrap(paste(names, collapse = ", "), indent = 2, exdent = 2)
}

#' Coefficient curves of an fsfc fit
#'
#' @param object A fit from [fsfc()] or [load_fsfc()].
#' @param ... Not used; anything given here is refused.
#' @return A data frame with `feature`, `time`, `level`, `coefficient` and `view`, in your own time and
#'   units. A curve has a row for each time, a category for each level, and a static number one row.
#'   Classes add the column `class`, and a status `status_time`. A view that does not run over time has a
#'   `point`, such as a frequency.
#' @examplesIf has_pyfsfc()
#' chicks <- subset(ChickWeight, Diet %in% c(1, 3))
#' head(coef(fsfc(chicks, "Diet", subject = "Chick", time = "Time", seed = 0)))
#' @export
coef.fsfc <- function(object, ...) {
  refuse_extras("coef", dots_names(...))
  object$coefficients
}
