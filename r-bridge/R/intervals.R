#' Confidence intervals for the effects of an fsfc fit
#'
#' Each selected or kept feature has an effect for its main trait, such as its average or its rise. It comes
#' from a refit without the lasso. The intervals are widened for the number of features and traits that
#' were tried: each has the error rate `(1 - level) / multiplicity`, so that on average at most `1 - level` of
#' them miss. [tidy.fsfc()] has the estimates and the `multiplicity`, and says which trait and which step each
#' is for. The fit's `effect_notes` say what the intervals allow for.
#'
#' @param object A fit from [fsfc()].
#' @param parm Features, by name, or rows, by name or number. By default all.
#' @param level The confidence level.
#' @param ... Not used; anything given here is refused.
#' @return A matrix of lower and upper ends, as log-odds, log hazard ratios or in the outcome's own units. It
#'   has a row for each feature, or several for a category, for three or more classes, and for a status.
#' @references Benjamini and Yekutieli (2005). False discovery rate-adjusted multiple confidence intervals for
#'   selected parameters. Journal of the American Statistical Association.
#' @examplesIf has_pyfsfc()
#' chicks <- subset(ChickWeight, Diet %in% c(1, 3))
#' exp(confint(fsfc(chicks, "Diet", subject = "Chick", time = "Time", seed = 0)))
#' @export
confint.fsfc <- function(object, parm, level = 0.95, ...) {
  refuse_extras("confint", dots_names(...))
  effects <- effects_at(object, level, "level")
  percents <- paste(format(50 * (1 + c(-level, level)), trim = TRUE, digits = 3), "%")
  ends <- matrix(c(effects$lower, effects$upper), ncol = 2, dimnames = list(effect_names(effects), percents))
  if (missing(parm)) return(ends)
  rows <- lapply(parm, function(one) {
    which(if (is.numeric(one)) seq_len(nrow(ends)) == one else effects$feature == one | rownames(ends) == one)
  })
  if (any(lengths(rows) == 0)) {
    refuse(quoted(parm[lengths(rows) == 0]), " has no interval. See selected_features().")
  }
  ends[unlist(rows), , drop = FALSE]
}

# Gives the fit's table of effects, with the intervals at this level.
effects_at <- function(fit, level, argument) {
  if (!is.numeric(level) || length(level) != 1 || !isTRUE(level > 0 && level < 1)) {
    refuse("`", argument, "` must be a number above 0 and below 1, such as 0.95.")
  }
  effects <- fit[["effects"]]
  if (is.null(effects)) {
    refuse(
      "Intervals are worked out from the data while fitting, and this fit has none: it was recalibrated, ",
      "loaded from a model file, or made by an earlier version. Fit it again with fsfc() or update()."
    )
  }
  margins <- stats::qt(1 - (1 - level) / 2 / effects$multiplicity, effects$df) * effects$std_error
  effects$lower <- effects$estimate - margins
  effects$upper <- effects$estimate + margins
  effects
}

# After a feature's name stands its cause, and whatever else tells its rows apart.
effect_names <- function(effects) {
  names <- as.character(effects$feature)
  for (column in intersect(c("trait", "class", "cause", "status_time"), names(effects))) {
    details <- as.character(effects[[column]])
    first <- details[match(effects$feature, effects$feature)]
    differs <- column == "cause" | effects$feature %in% effects$feature[details != first]
    names[differs] <- paste0(names, ": ", details)[differs]
  }
  names
}

tidy_effects <- function(fit, level, exponentiate) {
  effects <- effects_at(fit, level, "conf.level")
  if (exponentiate) {
    if (outcome_of(fit) == "number") refuse_ratios("The effects on a number are differences in its own units")
    effects[c("estimate", "lower", "upper")] <- lapply(effects[c("estimate", "lower", "upper")], exp)
  }
  own <- c(
    term = "feature", trait = "trait", per = "per", class = "class", cause = "cause",
    status_time = "status_time",
    estimate = "estimate", std.error = "std_error", conf.low = "lower", conf.high = "upper", kept = "kept",
    n_measured = "n_measured", df = "df", multiplicity = "multiplicity"
  )
  own <- own[own %in% names(effects)]
  stats::setNames(effects[own], names(own))
}
