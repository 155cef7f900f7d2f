#' Would the same features be selected again?
#'
#' Stability selection on complementary pairs of half-samples, which respect classes and `groups`. It keeps
#' the features that are selected often enough to bound the expected number of false selections.
#'
#' @inheritParams fsfc
#' @param max_false The most false selections to expect.
#' @param n_pairs The number of pairs of half-samples.
#' @param ... Options of [fsfc()]. For `plot()`, graphical parameters, and for `print()`, `digits`.
#' @return An object of class `fsfc_stability`, for `print()`, `plot()` and [selected_features()]. It has
#'   `frequencies` (by feature), the `threshold` on them, the `bound` and its `assumptions`, `bands` (a data
#'   frame of descriptive resampling bands for the coefficients), and `fit`, the ordinary fit on all subjects.
#'   `note` names the features of that fit which only `max_false` keeps out.
#' @references Shah and Samworth (2013). Variable selection with error control: another look at stability
#'   selection. Journal of the Royal Statistical Society B.
#' @examplesIf has_pyfsfc()
#' set.seed(1)
#' x <- array(rnorm(80 * 12 * 5), c(80, 12, 5))
#' stable <- stability_selection(x, rowMeans(x[, 3, ]) > 0, n_pairs = 20)
#' stable
#' plot(stable)
#' @export
stability_selection <- function(x, y, subject = NULL, time = NULL, feature = NULL, value = NULL,
                                static = NULL, groups = NULL, preset = c("default", "paper", "auto"),
                                seed = NULL, max_false = 1, n_pairs = 50, ..., formula = NULL, data = NULL,
                                family = NULL, landmark = NULL, weights = NULL, foldid = NULL,
                                index_time = NULL) {
  problem <- as_problem(environment(), parent.frame(), list(...))
  reply <- ask_python(
    "stability",
    cohort = as_cohort(problem),
    settings = as_settings(problem, preset, seed),
    limits = as_options(list(max_false = max_false, n_pairs = n_pairs))
  )
  fit <- new_fsfc(reply$fit, problem)
  structure(
    c(
      list(frequencies = stats::setNames(reply$frequencies, reply$names), features = fit$features),
      reply[c("selected", "threshold", "bound", "assumptions", "note")],
      list(bands = from_table(reply$bands), fit = fit)
    ),
    class = "fsfc_stability"
  )
}

#' @export
print.fsfc_stability <- function(x, ...) {
  digits <- print_digits(2, "stability_selection", ...)
  writeLines(sprintf(
    "Stability selection: %d of %d features reach a frequency of %.*f",
    length(x$selected), length(x$frequencies), digits, x$threshold
  ))
  if (length(x$selected)) print(round(sort(x$frequencies[x$selected], decreasing = TRUE), digits), ...)
  notes <- strwrap(Filter(nzchar, c(x[["note"]], x$assumptions)))
  writeLines(c(sprintf("Expected false selections: at most %.*g", digits, x$bound), notes))
  invisible(x)
}

#' @export
plot.fsfc_stability <- function(x, ...) {
  refuse_non_graphical(dots_names(...), list(graphics::dotchart), "stability_selection")
  shown <- rev(utils::head(sort(x$frequencies, decreasing = TRUE), max(20, length(x$selected))))
  defaults <- list(x = shown, xlim = c(0, 1), xlab = "Share of half-samples that select the feature")
  with_defaults(graphics::dotchart, c(defaults, list(pch = ifelse(names(shown) %in% x$selected, 19, 1))), ...)
  graphics::abline(v = x$threshold, lty = 3)
  invisible(x)
}
