#' An fsfc fit as tidy tables
#'
#' Methods for the generics that broom and tidymodels use.
#'
#' @param x A fit from [fsfc()].
#' @param type `"features"` for the rows of [summary.fsfc()], `"coefficients"` for those of [coef.fsfc()], or
#'   `"effects"` for a paper's table: the effect of each feature's main trait, as in [confint.fsfc()]. The
#'   last is the default with `conf.int` or `exponentiate`.
#' @param data,newdata A data frame in the form that [fsfc()] took. Each row gets its subject's prediction.
#' @param exponentiate Whether to give odds ratios or hazard ratios. An effect's is for the step in `per`, and
#'   its `std.error` stays on the log scale. Among the coefficients, a number's ratio is for one unit more, on
#'   the row's `scale`, a curve's for one unit more during one unit of time, and a level's against the average
#'   subject. It is refused where the result would be no such ratio.
#' @param conf.int,conf.level Whether the effects have intervals, which allow for selection, and their level.
#' @param ... For `augment()` with `newdata`: `static`, `subject`, `time`, `feature`, `value` and `silence`,
#'   as in [predict.fsfc()]. Anything else is refused.
#' @return A tibble, or a data frame where tibble is not installed. In `tidy()` the feature is `term`, and a
#'   coefficient `estimate`. `glance()` has one row. `augment()` adds `.fitted`, on the scale of
#'   [fitted.fsfc()], or `.fitted_` and the name of each of several classes. Without `newdata` it adds
#'   `.resid` too, and without any data it has a row for each subject.
#' @examplesIf has_pyfsfc() && requireNamespace("generics", quietly = TRUE)
#' chicks <- subset(ChickWeight, Diet %in% c(1, 3))
#' fit <- fsfc(Diet ~ weight, data = chicks, subject = "Chick", time = "Time", seed = 0)
#' generics::tidy(fit)
#' generics::tidy(fit, conf.int = TRUE, exponentiate = TRUE)
#' generics::glance(fit)
#' generics::augment(fit)
#' @exportS3Method generics::tidy
tidy.fsfc <- function(x, type = c("features", "coefficients", "effects"), ..., # nolint: object_name_linter.
                      exponentiate = FALSE,
                      conf.int = FALSE, conf.level = NULL) { # nolint: object_name_linter.
  refuse_extras("tidy", dots_names(...))
  has_intervals <- as_flag(conf.int, "conf.int") || (missing(conf.int) && length(conf.level) > 0)
  wants_effects <- as_flag(exponentiate, "exponentiate") || has_intervals
  if (missing(type) && wants_effects) type <- "effects"
  type <- one_of(type, c("features", "coefficients", "effects"), "type")
  if (type == "effects") {
    table <- tidy_effects(x, if (is.null(conf.level)) 0.95 else conf.level, exponentiate)
    return(as_tidy(table[has_intervals | !startsWith(names(table), "conf.")]))
  }
  if (has_intervals) refuse("Only the effects of the main traits have intervals. Leave out `type`.")
  as_tidy(tidy_model(x, type, exponentiate))
}

tidy_model <- function(fit, type, exponentiate) {
  table <- if (type == "features") fit$summary else fit$coefficients
  if (exponentiate) table$coefficient <- ratios_of(fit, type)
  names(table)[names(table) == "feature"] <- "term"
  names(table)[names(table) == "coefficient"] <- "estimate"
  table
}

refuse_ratios <- function(reason) {
  refuse(reason, ", so they give no odds or hazard ratios. Leave out `exponentiate`.")
}

as_flag <- function(value, argument) {
  if (!isTRUE(value) && !isFALSE(value)) refuse("`", argument, "` must be TRUE or FALSE.")
  value
}

ratios_of <- function(fit, type) {
  reason <- if (outcome_of(fit) == "number") {
    "The coefficients of a number are differences in its own units"
  } else if (length(fit$classes) > 2) {
    "With three or more classes the coefficients sum to zero, and have no reference class"
  } else if ("patterns" %in% fit$coefficients[["view"]]) {
    "The coefficients of the view 'patterns' only summarise its effect"
  }
  if (length(reason)) refuse_ratios(reason)
  if (type == "features") {
    refuse("The table of features has no coefficients to exponentiate. Leave out `type`.")
  }
  exp(fit$coefficients$coefficient)
}

#' @rdname tidy.fsfc
#' @exportS3Method generics::glance
glance.fsfc <- function(x, ...) { # nolint: object_name_linter.
  refuse_extras("glance", dots_names(...), page = "tidy.fsfc")
  as_tidy(data.frame(
    family = c(x[["family"]], if (length(x$classes) > 2) "multinomial" else "binomial")[1],
    nobs = if (is.null(x[["training"]])) NA_integer_ else stats::nobs(x),
    n_features = length(x$features),
    n_selected = length(unique(selected_features(x, indices = TRUE))),
    lambda = x$lambda,
    converged = x$converged,
    n_findings = NROW(x[["findings"]])
  ))
}

#' @rdname tidy.fsfc
#' @exportS3Method generics::augment
augment.fsfc <- function(x, data = NULL, newdata = NULL, ...) { # nolint: object_name_linter.
  for_predict <- if (!is.null(newdata)) c("static", role_names, "silence")
  refuse_extras("augment", dots_names(...), for_predict, "tidy.fsfc")
  if (!is.null(newdata)) return(as_tidy(with_predictions(x, newdata, ...)))
  training <- training_of(x)
  if (is.null(data)) {
    ids <- if (training$is_numbered) as.numeric(training$subjects) else training$subjects
    table <- stats::setNames(data.frame(ids), c(x$roles$subject, "subject")[1])
    table[[c(x$roles$time, "time")[1]]] <- training$times
    if (length(x$roles$index_time)) table[[x$roles$index_time]] <- training$index_times
    rows <- seq_along(training$subjects)
  } else {
    table <- rows_to_augment(data)
    rows <- match(row_keys(x, table), training_keys(training))
  }
  table <- with_values(table, ".fitted", training$fitted, rows)
  as_tidy(with_values(table, ".resid", training$residuals, rows))
}

rows_to_augment <- function(data) {
  if (!is.data.frame(data)) refuse("augment() adds columns to a data frame. For this data, use predict().")
  plain_frame(data)
}

# A status belongs to a subject at a time, and any other outcome to a subject.
row_keys <- function(fit, table, subject = fit$roles$subject, time = fit$roles$time) {
  times <- if (outcome_of(fit) == "status") table[[existing_column(time, "time", list(table))]]
  keys <- key_of(subjects_of(table, c(subject, fit$subject_column)[1]), times)
  index <- fit$roles$index_time
  if (is.null(index)) keys else key_of(keys, table[[existing_column(index, "index_time", list(table))]])
}

training_keys <- function(training) {
  keys <- key_of(training$subjects, training$times)
  if (is.null(training[["index_times"]])) keys else key_of(keys, training$index_times)
}

key_of <- function(subjects, times = NULL) {
  days <- switch(column_kind(times),
    date = as.numeric(as.POSIXct(times)) / 86400,
    duration = as.numeric(times, units = "days"),
    times
  )
  paste(id_texts(subjects), if (is.numeric(days)) signif(days, 12) else days)
}

with_predictions <- function(fit, newdata, ..., subject = fit$roles$subject, time = fit$roles$time) {
  if (length(fit$roles$index_time)) refuse("With index times, use predict(). It has a row for each.")
  table <- rows_to_augment(newdata)
  outcome <- outcome_of(fit)
  times <- if (outcome == "status") sort(unique(table[[existing_column(time, "time", list(table))]]))
  values <- stats::predict(
    fit, newdata, if (outcome == "survival") "link" else "response", ...,
    subject = column_named(subject, table), time = column_named(time, table), times = times
  )
  subjects <- if (is.matrix(values)) rownames(values) else names(values)
  keys <- key_of(rep(subjects, max(length(times), 1)), rep(times, each = length(subjects)))
  if (length(times)) values <- c(values)
  with_values(table, ".fitted", values, match(row_keys(fit, table, subject, time), keys))
}

with_values <- function(table, name, values, rows) {
  values <- as.matrix(values)
  names <- if (ncol(values) == 1) name else paste0(name, "_", colnames(values))
  for (column in seq_along(names)) table[[names[column]]] <- unname(values[rows, column])
  table
}

as_tidy <- function(table) {
  if (requireNamespace("tibble", quietly = TRUE)) tibble::as_tibble(table) else table
}
