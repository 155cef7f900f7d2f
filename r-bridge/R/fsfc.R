#' Select the curves that predict a class
#'
#' Smooths each feature to a curve, reduces it to its principal component scores, and fits an adaptive group
#' elastic net, tuned by cross-validation. A feature is in or out as a whole.
#'
#' With two classes, effects are for the positive class: the second level of a factor, as in glmnet, not
#' counting unused levels. For other labels it is the later in sorted order. `print()` states it.
#'
#' @param x The data, in one of three forms.
#'   * A data frame of visits: wide, with a column for each feature, or long, with `feature` and `value`.
#'   * An array of subjects by features by times. Its `dimnames` give ids, names and, if they are numbers,
#'     times. Unnamed features are `V1`, `V2`, ..., and unnamed times are 0, 1, ....
#'   * A named list with an element for each feature: an `fd` object of the fda package, or a matrix of
#'     subjects by times. Row names match subjects across features; numeric column names are times.
#' @param y The labels, of two or more classes: a factor, text, numbers or logicals. A named vector is matched
#'   by subject. An unnamed one has a value for each subject, in order of first appearance, or for each row of
#'   `x`. One string names a column of `static` or `x`, which is then not a feature.
#' @param subject,time The columns of a data frame that hold the ids and the times. Times may be numbers,
#'   dates or durations; dates and durations count in days.
#' @param feature,value In a long data frame, the columns that hold each row's feature and its reading.
#' @param static Variables with one value a subject: names of columns of `x`, or a data frame that has the
#'   `subject` column or ids as row names. Factors and text are categories.
#' @param groups Subjects who must share a fold, such as a family. Given as `y` is.
#' @param weights A weight for each subject. Given as `y` is.
#' @param preset `"paper"` gives the recipe of Boschi et al. (2024): no intercept, tuning on accuracy, and one
#'   adaptive refit.
#' @param seed The seed of the folds, as `random_state` in Python and `--seed` on the command line.
#'   By default it is drawn from R's generator, so `set.seed()` works too.
#' @param ... Options by name; see the section below.
#'
#' @section Options:
#' Every option of Python's `FSFCClassifier` and `Panel.from_frame` is taken under its own name.
#' `NULL` stands for `None`, and a named vector for a dictionary.
#'
#' | Option | Meaning |
#' |---|---|
#' | `smoother` | [spline_smoother()], or `"pace"` to pool subjects who have few readings each |
#' | `n_components` | Principal components for each feature |
#' | `clip` | A share, such as 0.01, at which to clip each tail of each feature |
#' | `count_readings` | Whether each curve's number of readings is a static variable too |
#' | `cv`, `scoring`, `rule` | Folds; `"deviance"`, `"accuracy"` or `"auc"`; `"min"` or `"1se"` |
#' | `adaptive`, `max_reweightings` | `"reweight"`, `"refit"` or `NULL`; the most rounds |
#' | `ridge_ratio`, `fit_intercept` | The ridge penalty as a share of lambda; whether to fit an intercept |
#' | `n_lambdas`, `lambda_min_ratio`, `early_stopping` | The path of penalties |
#' | `penalty_weights` | Weights by feature; `c(age = 0)` always keeps `age` |
#' | `class_weight`, `positive_class` | `"balanced"` or weights by class; the class that effects are for |
#' | `since`, `until` | The first and last time whose readings count, in fitting and in predicting |
#' | `silence` | Kinds of finding not to check for, such as `"early_end"` |
#' | `tol`, `max_iter`, `n_jobs`, `verbose` | The solver's limits; threads; progress |
#' | `include`, `exclude`, `categorical` | Columns to use; to leave out; to take as categories |
#' | `missing`, `from_first_visit` | Codes such as -99; whether time starts at each subject's first reading |
#' | `date_order`, `decimal` | How dates and numbers are written, if they are text |
#' | `visit_times` | The times of visits whose names hold none, as in `c(End = 24)` |
#' | `header_pattern` | Where column names hold a time, as in `"{feature}_v{time}"` |
#' | `rename`, `drop_missing_ids` | New names for features; leave out the rows without an id |
#'
#' @return An object of class `fsfc`, which is plain R data and so survives [saveRDS()]. It has `classes`,
#'   `positive_class`, `features`, `intercept`, `lambda`, `converged`, `seed`, and the data frames `path` and
#'   `cv`. `findings` has a row for each thing that looked wrong in the data: its `kind`, `features`,
#'   `evidence`, `problem` and `remedy`.
#'   See also [predict.fsfc()], [summary.fsfc()], [coef.fsfc()], [plot.fsfc()] and
#'   [selected_features()].
#' @references Boschi et al. (2024). A New Computationally Efficient Algorithm to solve Feature Selection for
#'   Functional Data Classification in High-dimensional Spaces. ICML.
#' @examplesIf has_pyfsfc()
#' # Which of two diets was a chick on?
#' chicks <- subset(ChickWeight, Diet %in% c(1, 3))
#' fit <- fsfc(chicks, "Diet", subject = "Chick", time = "Time", seed = 0)
#' fit
#' summary(fit)
#' head(coef(fit))
#' head(predict(fit, chicks, type = "prob"))
#' plot(fit)
#' @export
fsfc <- function(x, y, subject = NULL, time = NULL, feature = NULL, value = NULL, static = NULL,
                 groups = NULL, weights = NULL, preset = c("default", "paper"), seed = NULL, ...) {
  roles <- list(subject = subject, time = time, feature = feature, value = value)
  given <- as_cohort(x, y, roles, static, groups, weights)
  settings <- as_settings(match.arg(preset), seed, list(...))
  new_fsfc(ask_python("fit", cohort = given$cohort, settings = settings), given$labels)
}

#' Smooth with penalised splines
#'
#' Settings for the `smoother` option of [fsfc()]: cubic splines with a knot at each reading, and one
#' roughness penalty for each feature.
#'
#' @param engine `"native"`, or `"fda"` to have `fda::smooth.basis()` do the work in this R session.
#'   They give the same curves; the native engine is far faster.
#' @param penalty `"gcv"` to choose it by generalised cross-validation, or a number in your unit of time.
#' @param grid The number of times at which to take the curves, or the times themselves.
#' @param extrapolate Past a subject's first and last reading, `"constant"` holds the end values and
#'   `"linear"` goes straight on.
#' @return An object of class `fsfc_smoother`.
#' @examplesIf has_pyfsfc()
#' chicks <- subset(ChickWeight, Diet %in% c(1, 3))
#' smoother <- spline_smoother(grid = 22, extrapolate = "linear")
#' fsfc(chicks, "Diet", subject = "Chick", time = "Time", smoother = smoother, seed = 0)
#' @export
spline_smoother <- function(engine = c("native", "fda"), penalty = "gcv", grid = 100,
                            extrapolate = c("constant", "linear")) {
  structure(
    list(engine = match.arg(engine), penalty = penalty, grid = grid, extrapolate = match.arg(extrapolate)),
    class = "fsfc_smoother"
  )
}

# `labels` are those of the training data, if they are at hand, and lend the classes their levels.
new_fsfc <- function(reply, labels = NULL) {
  classes <- from_column(reply$classes)
  if (is.double(labels) && is.numeric(classes)) classes <- as.double(classes)
  if (is.factor(labels)) {
    known <- levels(factor(labels, levels(labels), exclude = NA))
    classes <- factor(known[reply$levels], known, ordered = is.ordered(labels))
  }
  positive <- reply$positive
  # The positive class comes second, and a factor's levels keep their order.
  shown <- if (is.factor(classes)) order(classes) else order(seq_along(classes) %in% positive)
  tables <- lapply(reply$tables, from_table)
  intercept <- reply$intercept
  names(intercept) <- if (is.null(positive)) classes else classes[positive]
  structure(
    c(
      list(
        classes = classes[shown],
        positive_class = if (!is.null(positive)) classes[positive],
        intercept = if (is.null(positive)) intercept[shown] else intercept,
        class_positions = shown,
        findings = from_findings(reply$findings),
        read_as = reply$read_as
      ),
      reply[c("features", "selected", "lambda", "converged", "scoring", "seed", "subject_column", "model")],
      tables
    ),
    class = "fsfc"
  )
}
