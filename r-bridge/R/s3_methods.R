# S3 methods for the generics of the package stats.

#' Fitted values and residuals of an fsfc fit
#'
#' They are those of the subjects whom the model learnt from, so they do not show how well it predicts.
#' For that, see [evaluate_fsfc()].
#'
#' @param object A fit from [fsfc()].
#' @param type `"response"`, which is what was observed less what was fitted; for `"cox"`, `"martingale"`.
#' @param ... Not used; anything given here is refused.
#' @return `fitted()` gives a vector named by subject: the positive class's probability, the number, or the
#'   log hazard ratio. Several classes give a matrix, and a status a probability for each of its readings.
#'   `residuals()` has the same shape. `nobs()` gives the number of subjects.
#' @examplesIf has_pyfsfc()
#' chicks <- subset(ChickWeight, Diet %in% c(1, 3))
#' fit <- fsfc(Diet ~ weight, data = chicks, subject = "Chick", time = "Time", seed = 0)
#' nobs(fit)
#' head(cbind(fitted(fit), residuals(fit)))
#' @importFrom stats fitted
#' @export
fitted.fsfc <- function(object, ...) {
  refuse_extras("fitted", dots_names(...))
  training_of(object)$fitted
}

#' @rdname fitted.fsfc
#' @importFrom stats residuals
#' @export
residuals.fsfc <- function(object, type = NULL, ...) {
  refuse_extras("residuals", dots_names(...), page = "fitted.fsfc")
  one_of(type, if (outcome_of(object) == "survival") "martingale" else "response", "type")
  training_of(object)$residuals
}

#' @rdname fitted.fsfc
#' @importFrom stats nobs
#' @export
nobs.fsfc <- function(object, ...) {
  # stats passes `use.fallback`, for models that do not know their count.
  refuse_extras("nobs", dots_names(...), "use.fallback", "fitted.fsfc")
  training <- training_of(object)
  c(training[["n"]], length(unique(training$subjects)))[1]
}

training_of <- function(fit) {
  if (is.null(fit[["training"]])) {
    refuse(
      "This fit holds no subjects: it came from a file, an earlier release or another fit. Use predict(), ",
      "or refit."
    )
  }
  fit$training
}

#' Fit again with other arguments
#'
#' The seed stays that of the fit, and with it the folds, unless you give another.
#'
#' @param object,x A fit from [fsfc()].
#' @param formula. Changes to the formula, such as `. ~ . - weight`.
#' @param ... Arguments of [fsfc()] to add or replace. `NULL` restores the default, except that
#'   `adaptive = NULL` turns reweighting off.
#' @param evaluate Whether to fit, or only to give the call.
#' @return `update()` gives a fit, and `formula()` the formula.
#' @examplesIf has_pyfsfc()
#' chicks <- subset(ChickWeight, Diet %in% c(1, 3))
#' fit <- fsfc(Diet ~ weight, data = chicks, subject = "Chick", time = "Time")
#' update(fit, . ~ log(weight), rule = "1se")
#' @importFrom stats update
#' @export
update.fsfc <- function(object, formula., ..., evaluate = TRUE) { # nolint: object_name_linter.
  if (is.null(object[["call"]])) refuse("This fit has no call to repeat. Call fsfc() again.")
  call <- as.list(object$call)
  if (!missing(formula.)) call$formula <- updated_formula(stats::formula(object), stats::as.formula(formula.))
  if (is.null(call[["seed"]])) call$seed <- object$seed
  changes <- as.list(match.call(expand.dots = FALSE)$...)
  if (length(changes) && is.null(object[["formula"]])) names(changes)[names(changes) == "data"] <- "x"
  replaced <- names(as_python_names(changes))
  if (any(c("cv", "foldid") %in% replaced)) replaced <- c(replaced, "cv", "foldid")
  kept <- call[-1][!names(as_python_names(call[-1])) %in% replaced]
  is_reset <- vapply(changes, is.null, NA) & names(changes) != "adaptive"
  check_option_names(changes[is_reset & !names(changes) %in% c(names(call), names(formals(fsfc)))])
  call <- as.call(c(call[1], kept, changes[!is_reset]))
  if (evaluate) eval(call, parent.frame()) else call
}

#' @rdname update.fsfc
#' @importFrom stats formula
#' @export
formula.fsfc <- function(x, ...) {
  # as.formula() passes `env`, for formulas that have no environment.
  refuse_extras("formula", dots_names(...), "env", "update.fsfc")
  if (is.null(x[["formula"]])) refuse("This fit was made without a formula.")
  x$formula
}

# stats::update.formula() cannot keep a dot that stands for the columns.
updated_formula <- function(old, new) {
  put <- function(side, earlier) do.call(substitute, list(side, list(. = earlier)))
  old[[3]] <- put(new[[length(new)]], old[[3]])
  if (length(new) == 3) old[[2]] <- put(new[[2]], old[[2]])
  old
}
