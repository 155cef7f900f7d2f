# Survival and risk. pyfsfc/r_api/risks.py is the other end.

# `at` is one time, "last", or a value for each subject.
as_start <- function(at, problem) {
  if (is.null(at)) return(NULL)
  if (length(at) == 1 && is.null(names(at))) return(as_option(at, "at"))
  as_subject_values(by_subject(at, "at", problem$x, problem$static, problem$roles$subject), "at")
}

predicted_risks <- function(ask, type, times) {
  if (type == "visits") {
    reply <- ask("risk_by_visit")
    table <- from_table(reply$table)
    if (length(reply$ids)) table$subject <- reply$ids
    return(table)
  }
  reply <- ask(if (type == "survival") "predict_survival" else "predict_risk")
  `dimnames<-`(reply$values, list(reply$ids, time_names(times, reply$columns)))
}

#' The model of a competing cause
#'
#' A survival fit has a cause-specific model for each cause. Its methods are for the `event`, and this gives
#' the same fit with another cause as the event.
#'
#' @param object A survival fit from [fsfc()] or [load_fsfc()].
#' @param cause One of `names(object$causes)`.
#' @return A fit, for [predict.fsfc()], [summary.fsfc()], [coef.fsfc()] and [plot.fsfc()].
#' @examplesIf has_pyfsfc() && requireNamespace("survival", quietly = TRUE)
#' visits <- transform(survival::pbcseq, cause = factor(status, 0:2, c("censored", "transplant", "death")))
#' fit <- fsfc(
#'   survival::Surv(futime, cause) ~ log(bili) + albumin + age, data = visits,
#'   subject = "id", time = "day", landmark = 730, event = "death", seed = 0
#' )
#' for_cause(fit, "transplant")
#' @export
for_cause <- function(object, cause) {
  if (outcome_of(object) != "survival") refuse("Only a survival fit has causes.")
  reply <- ask_python("for_cause", model = model_of(object), cause = as_option(cause, "cause"))
  fit <- derived_fit(reply, object)
  own <- names(fit$causes)[1]
  if (identical(own, names(object$causes)[1])) return(object)
  checks <- object[["competing_hazard_checks"]]
  if (length(checks)) fit$proportional_hazards <- checks[checks$cause == own, names(checks) != "cause"]
  if (length(object[["effects"]])) fit$effects <- object$effects[order(object$effects$cause != own), ]
  fit$effect_notes <- object[["effect_notes"]]
  fit
}

#' Survival curves of an fsfc fit
#'
#' @param formula A survival fit from [fsfc()] or [load_fsfc()], under the name that the generic gives it.
#' @param newdata The subjects, as [predict.fsfc()] takes them.
#' @param at With several landmarks, the one time from which the curves start.
#' @param ... `static` and the other arguments of [predict.fsfc()] that describe `newdata`.
#' @return A `survfit` object with a curve for each subject, for `plot()` and `summary()`. With competing
#'   causes it is one less the cumulative incidence of the event, so `plot(curves, fun = "event")` draws the
#'   incidence. A model holds no subject's follow-up, so there are no intervals and no numbers at risk.
#' @examplesIf has_pyfsfc() && requireNamespace("survival", quietly = TRUE)
#' fit <- fsfc(
#'   survival::Surv(futime, status == 2) ~ log(bili) + albumin,
#'   data = survival::pbcseq, subject = "id", time = "day", landmark = 730, seed = 0
#' )
#' plot(survival::survfit(fit, subset(survival::pbcseq, id %in% c(2, 4) & day <= 730)), col = 1:2)
#' @exportS3Method survival::survfit
survfit.fsfc <- function(formula, newdata, at = NULL, ...) { # nolint: object_name_linter.
  refuse_extras("survfit", dots_names(...), setdiff(names(formals(predict.fsfc)), c("type", "times")))
  if (outcome_of(formula) != "survival") refuse("survfit() needs a survival fit.")
  if (missing(newdata)) refuse("Give the subjects as `newdata`. A fit keeps nobody's readings.")
  if (length(at) > 1 || identical(at, "last")) {
    refuse("The curves share their start, so `at` must be one time.")
  }
  times <- from_column(ask_python("curve_times", model = formula$model, at = as_option(at, "at"))$times)
  type <- if (length(formula[["causes"]])) "incidence" else "survival"
  values <- t(stats::predict(formula, newdata, type, times = times, at = at, ...))
  if (type == "incidence") values <- 1 - values
  rownames(values) <- NULL
  unknown <- rep(NA_real_, length(times))
  curves <- list(
    n = formula$n_subjects, time = as.numeric(times), n.risk = unknown, n.event = unknown,
    n.censor = numeric(length(times)),
    surv = if (ncol(values) == 1) c(values) else values, start.time = as.numeric(times[1]), type = "right",
    call = match.call()
  )
  structure(curves, class = c("fsfc_curves", "survfit"))
}

#' @rdname survfit.fsfc
#' @param x,object The result of `survfit()`.
#' @param times The times at which to read the curves. By default they are all those at which one steps.
#' @export
summary.fsfc_curves <- function(object, times = object$time, ...) {
  refuse_extras("summary", dots_names(...), page = "survfit.fsfc")
  rows <- findInterval(times, object$time)
  rows[rows == 0 | times > max(object$time)] <- NA
  found <- data.frame(time = times)
  found$surv <- as.matrix(object$surv)[rows, , drop = NCOL(object$surv) == 1]
  found
}

#' @rdname survfit.fsfc
#' @export
print.fsfc_curves <- function(x, ...) {
  digits <- print_digits(3, "survfit.fsfc", ...)
  writeLines("The predicted share without the event, for each subject:")
  times <- unique(stats::quantile(x$time, 0:4 / 4, type = 1, names = FALSE))
  print(summary(x, times), digits = digits, row.names = FALSE)
  invisible(x)
}

plot_risks <- function(fit, newdata, static, ...) {
  if (is.null(newdata)) refuse("Give the subjects to draw as `newdata`.")
  risks <- stats::predict(fit, newdata, "visits", static = static)
  risks <- risks[risks$horizon == risks$horizon[1], ]
  axes <- list(xlab = "Time of the visit", ylab = paste("Risk within", format(risks$horizon[1])))
  frame <- list(x = risks$at, y = risks$risk, type = "n", ylim = range(0, risks$risk, finite = TRUE))
  with_defaults(graphics::plot, c(frame, axes, journal_style), ...)
  colours <- colours_for(unique(risks$subject), list(...)[["col"]])
  for (subject in names(colours)) {
    own <- risks[risks$subject == subject, ]
    line <- list(x = own$at, y = own$risk, col = colours[[subject]], type = "o", pch = 19, lwd = 2)
    add_marks(graphics::lines, line, ...)
  }
  if (length(colours) <= 8) graphics::legend("topleft", names(colours), col = colours, lwd = 2, bty = "n")
}
