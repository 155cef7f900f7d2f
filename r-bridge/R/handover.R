#' Take a model to another site
#'
#' `recalibrate_fsfc()` refits the intercept, or the baseline hazard, to the subjects of a new site. The
#' result keeps the order of the linear predictor, and can be saved. Score it on yet other subjects.
#'
#' `written_formula()` writes the whole model out, so that it can be used without this package. The model must
#' use only static variables, dated codes, and the views `"last"` and `"measured"`.
#'
#' @inheritParams evaluate_fsfc
#' @param slope Whether all effects are also multiplied by one factor that is fitted there.
#' @return `recalibrate_fsfc()` gives a fit, and `written_formula()` lines of text, for [writeLines()].
#' @examplesIf has_pyfsfc()
#' chicks <- subset(ChickWeight, Diet %in% c(1, 3))
#' fit <- fsfc(Diet ~ weight, data = chicks, subject = "Chick", time = "Time", views = "last", seed = 0)
#' writeLines(written_formula(fit))
#' @export
recalibrate_fsfc <- function(object, x, y = NULL, static = NULL, slope = FALSE) {
  if (missing(x)) refuse("Give the subjects of the new site as `x`.")
  if (!isTRUE(slope) && !isFALSE(slope)) refuse("`slope` must be TRUE or FALSE.")
  cohort <- as_cohort(known_problem(object, x, y, static))
  derived_fit(ask_python("recalibrate", model = object$model, cohort = cohort, slope = slope), object)
}

#' @rdname recalibrate_fsfc
#' @export
written_formula <- function(object) {
  strsplit(ask_python("formula", model = model_of(object))$text, "\n", fixed = TRUE)[[1]]
}

# A new model that reads data as `fit` does. What `fit` holds of its own subjects no longer applies.
derived_fit <- function(reply, fit) {
  derived <- new_fsfc(reply)
  unchanged <- c("roles", "formula", "design", "classes", "positive_class", "class_positions")
  kept <- intersect(unchanged, names(fit))
  if (length(derived$intercept) > 1 && length(fit[["classes"]])) {
    derived$intercept <- stats::setNames(reply$intercept[fit$class_positions], names(fit$intercept))
  }
  derived[kept] <- fit[kept]
  derived
}
