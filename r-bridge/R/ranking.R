#' The evidence for every feature
#'
#' Tests each feature twice: does it go with the outcome, given the features that are always kept, and does it
#' add to all the others? Among the features whose q-value is at most 0.1, expect at most 10% to be false.
#' Near copies hide each other from the second test, so each set of them is tested as a whole too.
#'
#' @inheritParams fsfc
#' @param x A formula or the data, as in [fsfc()]; or a fit, whose data is then found as by [update()].
#'   For `print()` and `plot()`, the ranking.
#' @param groups Subjects who are not independent, such as a family. Given as `y` is. Fewer than ten groups
#'   are taken as sites, and subjects are compared within them.
#' @param feature_groups Sets of features to test as wholes, such as pathways: a named list with each set's
#'   members, a vector of sets named by feature, a data frame of two columns, or the path of such a table or
#'   of a GMT file.
#' @param ... Options of [fsfc()], such as `rescale` or `penalty.factor = c(age = 0)`. For `plot()`, graphical
#'   parameters, and for `print()`, `digits` and the other arguments of [print.default()].
#' @return A data frame of class `fsfc_ranking`, with a row for each feature, the strongest first.
#'   * `p_alone`, `q_alone`: it goes with the outcome.
#'   * `p_added`, `q_added`: it adds to all the others.
#'   * `cluster`, `cluster_size`, `p_cluster`, `q_cluster`: its set, and whether that adds to the rest.
#'   * `kept`: it is always kept.
#'   * `q_added_<cause>` and so on: the first four again, for each competing cause.
#'
#'   The attribute `feature_groups` has a row for each of your sets. [write_report()] takes the result.
#' @references Liu, Katsevich, Janson and Ramdas (2022). Fast and powerful conditional randomization testing
#'   via distillation. Biometrika.
#' @examplesIf has_pyfsfc()
#' set.seed(1)
#' x <- array(rnorm(80 * 12 * 5), c(80, 12, 5))
#' ranking <- rank_features(x, rowMeans(x[, 3, ]) > 0, feature_groups = list(first = c("V1", "V2", "V3")))
#' ranking
#' plot(ranking)
#' @export
rank_features <- function(x, y, subject = NULL, time = NULL, feature = NULL, value = NULL, static = NULL,
                          groups = NULL, weights = NULL, feature_groups = NULL,
                          preset = c("default", "paper", "auto"), seed = NULL, ..., formula = NULL,
                          data = NULL, family = NULL, landmark = NULL, index_time = NULL) {
  if (!missing(x) && inherits(x, "fsfc")) {
    given <- arguments_of_fit(x, setdiff(names(match.call())[-1], c("x", "feature_groups")), parent.frame())
    return(ranking_of(given$problem, given$preset, given$seed, feature_groups))
  }
  ranking_of(as_problem(environment(), parent.frame(), list(...)), preset, seed, feature_groups)
}

ranking_of <- function(problem, preset, seed, feature_groups) {
  force(problem)
  reply <- ask_python(
    "rank",
    cohort = as_cohort(problem),
    settings = as_settings(problem, preset, seed),
    sets = as_feature_sets(feature_groups)
  )
  table <- from_table(reply$table)
  rownames(table) <- table$feature
  structure(
    table,
    feature_groups = if (length(reply$sets)) from_table(reply$sets),
    conclusions = reply$conclusions, record = reply$record, class = c("fsfc_ranking", "data.frame")
  )
}

# As update() does, this evaluates the fit's call again, but only as far as its arguments.
arguments_of_fit <- function(fit, extras, caller) {
  if (is.null(fit[["call"]])) {
    refuse("This fit has no call to repeat. Give rank_features() the data, as you gave it to fsfc().")
  }
  if (length(extras)) {
    refuse(
      "Beside a fit, rank_features() takes only `feature_groups`, since the fit's call has the rest. Leave ",
      "out ", quoted(extras), ", or call it as you called fsfc()."
    )
  }
  collect <- fsfc
  body(collect) <- quote(
    list(problem = as_problem(environment(), parent.frame(), list(...)), preset = preset, seed = seed)
  )
  given <- eval(as.call(c(collect, as.list(update(fit, evaluate = FALSE))[-1])), caller)
  if (seen_by(fit, ask_python("recognise", model = fit$model, cohort = as_cohort(given$problem))) != "all") {
    refuse("The data in this fit's call has changed since. Call rank_features() as you called fsfc().")
  }
  given
}

# Gives a file's `path`, or the two columns of a table.
as_feature_sets <- function(sets) {
  if (is.null(sets)) return(NULL)
  if (is_text(sets) && is.null(names(sets))) return(list(path = path.expand(sets)))
  if (!is.data.frame(sets)) {
    if (is.null(names(sets)) || !all(nzchar(names(sets)))) {
      refuse(
        "`feature_groups` must be a list of features named by set, a vector of sets named by feature, a ",
        "data frame of two columns, or the path of a file."
      )
    }
    values <- unlist(lapply(sets, as.character), use.names = FALSE)
    keys <- rep(names(sets), lengths(sets))
    sets <- if (is.list(sets)) list(values, keys) else list(keys, values)
  }
  columns <- lapply(sets, function(column) as_column(as.character(column), "`feature_groups`"))
  list(columns = stats::setNames(columns, seq_along(columns)))
}

# A part of the table is an ordinary data frame, of which the conclusions no longer hold.
#' @export
`[.fsfc_ranking` <- function(x, ...) {
  attributes(x)[c("feature_groups", "conclusions", "record")] <- NULL
  class(x) <- "data.frame"
  x[...]
}

#' @rdname rank_features
#' @export
print.fsfc_ranking <- function(x, ...) {
  refuse_extras("print", dots_names(...), print_arguments, "rank_features")
  writeLines(c(attr(x, "conclusions"), ""))
  shown <- intersect(c("feature", "q_added", "q_alone", "cluster", "q_cluster"), names(x))
  with_defaults(print, list(x = utils::head(x[shown], 15), digits = 2, row.names = FALSE), ...)
  if (nrow(x) > 15) writeLines(sprintf("as.data.frame() has all %d features, and the p-values.", nrow(x)))
  invisible(x)
}

#' @rdname rank_features
#' @export
plot.fsfc_ranking <- function(x, ...) {
  refuse_non_graphical(dots_names(...), list(graphics::dotchart), "rank_features")
  shown <- x[rev(utils::head(which(!is.na(x$q_added)), 25)), ]
  added <- -log10(pmax(shown$q_added, 1e-12))
  alone <- -log10(pmax(shown$q_alone, 1e-12))
  defaults <- list(x = added, labels = shown$feature, pch = 19, xlim = c(0, max(added, alone, 2)))
  with_defaults(graphics::dotchart, c(defaults, list(xlab = "-log10(q-value)")), ...)
  graphics::points(alone, seq_along(alone), pch = 5, col = "grey40")
  graphics::abline(v = 1, lty = 2)
  labels <- c("adds to the others", "goes with the outcome", "q = 0.1")
  graphics::legend("bottomright", labels, pch = c(19, 5, NA), lty = c(NA, NA, 2), bty = "n")
  invisible(x)
}
