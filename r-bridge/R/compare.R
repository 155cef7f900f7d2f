#' Compare with kernlab's support vector machine
#'
#' Judges each method on outer folds, refitting every step from smoothing on. `kernlab::ksvm()` runs in this R
#' session, with its defaults.
#'
#' @inheritParams fsfc
#' @param methods Any of `"fsfc"`; `"svm"`, on every curve's value at every time; `"rsvm"`, on the scores of
#'   the features that fsfc selects; and `"fesvm"`, on twelve attributes of each curve.
#' @param folds The number of outer folds. They are stratified, keep `groups` whole, and serve every method.
#' @param ... Options of [fsfc()].
#' @return A data frame with a row for each method and fold: `accuracy`, `balanced_accuracy`, `auc`,
#'   `majority_rate` (the accuracy of always naming the largest class), `n_test`, `n_selected` and `seconds`.
#' @examplesIf has_pyfsfc() && requireNamespace("kernlab", quietly = TRUE)
#' chicks <- subset(ChickWeight, Diet %in% c(1, 3))
#' folds <- compare_kernlab(chicks, "Diet", subject = "Chick", time = "Time", folds = 2, seed = 0)
#' aggregate(cbind(accuracy, auc) ~ method, folds, mean)
#' @export
compare_kernlab <- function(x, y, subject = NULL, time = NULL, feature = NULL, value = NULL, static = NULL,
                            groups = NULL, preset = c("default", "paper", "auto"), seed = NULL,
                            methods = c("fsfc", "svm", "rsvm"), folds = 5, ..., formula = NULL, data = NULL,
                            index_time = NULL) {
  known <- c("fsfc", "svm", "rsvm", "fesvm")
  if (!length(methods) || !all(methods %in% known)) refuse("`methods` must be among ", quoted(known), ".")
  problem <- as_problem(environment(), parent.frame(), list(...))
  if (problem$outcome != "class") refuse("ksvm needs classes. For this outcome, see evaluate_fsfc().")
  from_table(ask_python(
    "compare",
    cohort = as_cohort(problem),
    settings = as_settings(problem, preset, seed),
    methods = as.character(methods),
    folds = as_option(folds, "folds")
  ))
}
