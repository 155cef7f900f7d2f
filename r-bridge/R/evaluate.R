#' How well does a fit predict?
#'
#' Given the data that the model was fitted to, this repeats the whole fit without each outer fold, and scores
#' the subjects who were held out. Given other subjects, it scores the model on them as it is.
#'
#' @param object A fit from [fsfc()] or [load_fsfc()].
#' @param x,y,static The subjects and their outcome, as [fsfc()] took them. A fit from a formula needs no `y`.
#' @param folds The number of outer folds, or each subject's fold, given as `y` is. By default there are five.
#' @param groups Subjects who belong together, given as `y` is. The training data keeps those of the fit.
#' @param ... For `print()`, `digits` and the other arguments of [print.default()]. Anything else
#'   is refused.
#' @param reference What the model's added value is measured against: the names of some of its variables, or
#'   a known score, given as `y` is.
#' @param by Subgroups to score each of: the name of a static variable, or values given as `y` is.
#' @param methods Rivals to score beside the model: `"forest"`, `"boosting"` or both. They are scikit-learn's
#'   random forest and gradient boosting, fitted to summaries of each feature, such as its mean and slope.
#'   For survival they need the Python package scikit-survival.
#' @param training For other subjects, the data that the model was fitted to: what `x` then was, or a list of
#'   `x`, `y` and `static`. The baseline and the rivals are fitted to it, and scored on the other subjects.
#'   Without it the model is scored alone, since a fit keeps nobody's readings.
#' @return An object of class `fsfc_evaluation`, which [write_report()] takes. `scores` has each measure with
#'   its 95% interval, beside chance and a baseline of static variables and last values. `folds` has a row for
#'   each fold, and `predictions` each subject's held-out prediction. Where the groups or the given folds are
#'   sites, `sites` has each one's main score and calibration. For a fit with `max_features`, `sizes` has the
#'   main score at each of several limits. Where they apply there are also `added_value`, `subgroups`,
#'   `landmarks` and `decision_curve`. With rivals, `rivals` has each one's main `score`, and as `value` the
#'   model's less that, with a 95% interval; `comparison` has a row for each method and fold.
#'   [plot.fsfc_evaluation()] draws the figures.
#' @examplesIf has_pyfsfc()
#' chicks <- subset(ChickWeight, Diet %in% c(1, 3))
#' fit <- fsfc(Diet ~ weight, data = chicks, subject = "Chick", time = "Time", seed = 0)
#' evaluate_fsfc(fit, chicks, folds = 3)
#' @export
evaluate_fsfc <- function(object, x, y = NULL, static = NULL, folds = NULL, groups = NULL, reference = NULL,
                          by = NULL, methods = NULL, training = NULL) {
  if (missing(x)) refuse("Give the subjects to score as `x`. A fit keeps nobody's readings.")
  problem <- known_problem(object, x, y, static, groups)
  questions <- Map(as_question, list(reference, by), c("reference", "by"), list(object), list(problem))
  if (length(methods) && (!is.character(methods) || anyNA(methods))) {
    refuse("`methods` must be names, such as c(\"forest\", \"boosting\").")
  }
  against <- list(methods = if (length(methods)) unname(methods))
  if (!is.null(training)) against$training <- training_cohort(object, training, y, problem)
  evaluation_of(object, problem, folds, stats::setNames(questions, c("reference", "by")), against)
}

# An outcome that is given as the name of its column is taken to have that name in both cohorts.
training_parts <- function(training, y) {
  is_parts <- is.list(training) && !is.data.frame(training) && "x" %in% names(training)
  if (!is_parts) training <- list(x = training)
  if (length(others <- setdiff(names(training), c("x", "y", "static")))) {
    refuse("`training` takes `x`, `y` and `static`, not ", quoted(others), ".")
  }
  if (is.null(training[["y"]]) && is.character(y) && length(y) == 1) training$y <- y
  training
}

training_cohort <- function(object, training, y, scored) {
  if (scored$seen == "all") {
    refuse("These are the subjects of the fit, so every method is scored on folds. Leave out `training`.")
  }
  training <- training_parts(training, y)
  problem <- known_problem(object, training[["x"]], training[["y"]], training[["static"]])
  if (problem$seen != "all" && !is.null(object[["training"]])) {
    refuse("`training` is not the data that the model was fitted to. Give all of those subjects.")
  }
  as_cohort(problem)
}

# Features go by their names, and anything else by its values.
as_question <- function(given, argument, fit, problem) {
  if (is.character(given) && is.null(names(given)) && all(given %in% fit$features)) return(given)
  as_subject_values(by_subject(given, argument, problem$x, problem$static, problem$roles$subject), argument)
}

evaluation_of <- function(object, problem, folds = NULL, questions = list(reference = NULL, by = NULL),
                          against = list()) {
  if (problem$seen == "some") {
    refuse(
      "The model was fitted to some of these subjects, so a score on them would flatter it. Give all of its ",
      "subjects, or only others."
    )
  }
  if (problem$seen == "none" && length(folds)) {
    refuse("These are not the subjects of the fit, so it is scored on them as it is. Leave out `folds`.")
  }
  if (is.null(folds) && problem$seen == "all") folds <- 5
  folds <- if (is.numeric(folds) && length(folds) == 1) {
    as_option(folds, "folds")
  } else {
    as_subject_values(by_subject(folds, "folds", problem$x, problem$static, problem$roles$subject), "folds")
  }
  cohort <- as_cohort(problem)
  reply <- ask_python(
    "score",
    model = object$model, cohort = cohort, folds = folds, questions = questions,
    methods = against[["methods"]], training = against[["training"]]
  )
  if (length(reply$unscored)) refuse(reply$unscored)
  tables <- lapply(reply$tables, from_table)
  ids <- from_subjects(reply$subjects)
  if (length(ids)) tables$predictions$subject <- ids
  tables$charts <- from_charts(reply$charts)
  structure(c(tables, reply[c("design", "verdict", "evidence")]), class = "fsfc_evaluation")
}

#' @rdname evaluate_fsfc
#' @export
print.fsfc_evaluation <- function(x, ...) {
  refuse_extras("print", dots_names(...), print_arguments, "evaluate_fsfc")
  writeLines(c(
    if (x$design == "outside") "On other subjects" else paste("On", nrow(x$folds), "outer folds"),
    strwrap(x$verdict)
  ))
  with_defaults(print, list(x = x$scores, digits = 3, row.names = FALSE), ...)
  parts <- intersect(c("site", "landmark", "subgroup"), sub("s$", "", names(x)))
  writeLines(sprintf("Each %s's figures are in `$%ss`.", parts, parts))
  invisible(x)
}

# Gives subjects whose outcome is known, and whether the fit has `seen` "all" of them, "some" or "none".
known_problem <- function(object, x, y, static, groups = NULL) {
  model <- model_of(object)
  problem <- new_problem(object, x, static)
  problem$family <- outcome_of(object)
  design <- object[["design"]]
  lacking <- if (is.null(y)) setdiff(design$response$columns, variables_at_hand(problem))
  if (length(lacking)) refuse("The data lacks ", quoted(lacking), " of the outcome. Add it, or give `y`.")
  problem$y <- if (is.null(y) && length(design)) response_values(design$response, problem, design$home) else y
  if (is.null(problem$y)) refuse("`y` must hold the outcome, or name its column.")
  problem <- with_outcome(problem)
  problem$x <- without_odd_columns(problem$x, object)
  problem$seen <- seen_by(object, ask_python("recognise", model = model, cohort = as_cohort(problem)))
  if (problem$seen == "all") problem[names(object$given)] <- object$given
  if (length(groups)) problem$groups <- by_subject(groups, "groups", problem$x, static, problem$roles$subject)
  problem
}

# Another cohort may number its subjects alike, so an id counts only together with its prediction.
seen_by <- function(object, reply) {
  if (is.null(object[["training"]])) return(if (reply$is_training) "all" else "none")
  own <- object$training
  given <- from_fitted(reply$fitted, object)
  rows <- match(training_keys(given), training_keys(own))
  is_seen <- (abs(given$decisions - own$decisions[rows]) < 1e-9) %in% TRUE
  # The match need not be exact: the fit also holds any subject who had an outcome but no rows.
  if (min(mean(is_seen), sum(is_seen) / length(own$subjects)) > 0.9) return("all")
  # A model of a few categories, or of nothing, gives other subjects equal predictions too.
  are_distinct <- length(unique(round(own$decisions, 9))) > length(unique(own$subjects)) / 2
  if (any(is_seen) && (are_distinct || all(is_seen))) "some" else "none"
}
