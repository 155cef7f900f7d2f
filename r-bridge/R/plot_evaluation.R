journal_style <- list(bty = "l", las = 1)
# By a plot's type, how its title starts.
chart_titles <- list(
  roc = "ROC", precision = "Precision", calibration = c("Calibration", "Predicted"), decision = "Decision",
  groups = c("Kaplan", "Cumulative")
)

#' Plot how well a fit predicts
#'
#' The figures of the report, in base graphics. For a journal, draw one into [pdf()] or [tiff()].
#'
#' @param x A result of [evaluate_fsfc()]. Its `charts` have the points, for a figure of your own.
#' @param type One or more of `"roc"`, `"precision"`, `"calibration"`, `"decision"` for the decision curve,
#'   `"groups"` for survival or incidence by group of risk, and `"sizes"` for the score against
#'   `max_features`. By default it is `"sizes"` for a fit with that limit, and else all that apply.
#' @param ... Graphical parameters, such as `main`, `col` or `lwd`. Anything else is refused.
#' @return `x`, invisibly.
#' @examplesIf has_pyfsfc()
#' chicks <- subset(ChickWeight, Diet %in% c(1, 3))
#' fit <- fsfc(Diet ~ weight, data = chicks, subject = "Chick", time = "Time", seed = 0)
#' plot(evaluate_fsfc(fit, chicks, folds = 3), "roc")
#' @export
plot.fsfc_evaluation <- function(x, type = NULL, ...) {
  refuse_non_graphical(dots_names(...), list(graphics::plot.default), "plot.fsfc_evaluation")
  type <- vapply(type, one_of, "", c(names(chart_titles), "sizes"), "type", USE.NAMES = FALSE)
  if (identical(type, "sizes") || (!length(type) && length(x[["sizes"]]))) {
    plot_sizes(x[["sizes"]], ...)
    return(invisible(x))
  }
  titles <- if (length(type)) unlist(lapply(type, chart_title, x)) else names(x[["charts"]])
  if (!length(titles)) refuse("This evaluation has no figures. Run evaluate_fsfc() again.")
  if (length(titles) > 1) {
    earlier <- graphics::par(mfrow = grDevices::n2mfrow(length(titles), asp = 1.5), mar = c(4, 4, 2, 1))
    on.exit(graphics::par(earlier))
  }
  for (title in titles) plot_chart(x$charts[[title]], if (length(titles) > 1) title else "", ...)
  invisible(x)
}

chart_title <- function(type, evaluation) {
  titles <- as.character(names(evaluation[["charts"]]))
  found <- titles[sub("[^A-Za-z].*", "", titles) %in% chart_titles[[type]]]
  if (!length(found)) refuse("This outcome has no plot of the type ", quoted(type), ". Leave out `type`.")
  found
}

from_charts <- function(charts) {
  lapply(charts, function(chart) list(x = chart$x, y = chart$y, points = from_table(chart$points)))
}

# The fonts of pdf() and postscript() lack these characters.
plain_text <- function(text) {
  gsub("\u00f7", "/", gsub("[\u2013\u2212]", "-", text))
}

capitalised <- function(text) {
  paste0(toupper(substring(text, 1, 1)), substring(plain_text(text), 2))
}

plot_chart <- function(chart, title, ...) {
  points <- chart$points
  limits <- range(points[c("y", "low", "high")], finite = TRUE)
  frame <- list(x = points$x, y = points$y, type = "n", ylim = limits, cex.main = 1)
  words <- list(xlab = capitalised(chart$x), ylab = capitalised(chart$y), main = plain_text(title))
  with_defaults(graphics::plot, c(frame, words, journal_style), ...)
  lines <- split(points, points$line)
  is_guide <- vapply(lines, function(line) line$style[1] == "guide", NA)
  colours <- replace(colours_for(names(lines), list(...)[["col"]]), is_guide, "grey50")
  kinds <- ifelse(is_guide, 3, rep_len(c(1, 2, 4, 5, 6), length(lines)))
  for (place in seq_along(lines)) draw_line(lines[[place]], colours[[place]], kinds[place], ...)
  labels <- vapply(lines, function(line) plain_text(line$label[1]), "")
  if (any(shown <- nzchar(labels))) {
    graphics::legend(
      legend_corner(points), labels[shown],
      col = colours[shown], lty = kinds[shown], lwd = 2, bty = "n", cex = 0.85
    )
  }
}

draw_line <- function(line, colour, kind, ...) {
  style <- line$style[1]
  marks <- list(x = line$x, y = line$y, col = colour)
  if (style %in% c("dots", "cloud")) {
    graphics::segments(line$x, line$low, y1 = line$high, col = colour)
    add_marks(graphics::points, c(marks, pch = if (style == "dots") 19 else 20), ...)
  } else {
    width <- if (style %in% c("guide", "faint")) 1 else 2
    type <- if (style == "steps") "s" else "l"
    add_marks(graphics::lines, c(marks, list(type = type, lty = kind, lwd = width)), ...)
  }
}

# Gives the corner that is furthest from all points.
legend_corner <- function(points) {
  scaled <- function(values) (values - min(values)) / max(diff(range(values)), 1e-12)
  points <- points[is.finite(points$y), ]
  x <- scaled(as.numeric(points$x))
  y <- scaled(points$y)
  corners <- list(bottomright = c(1, 0), topleft = c(0, 1), topright = c(1, 1), bottomleft = c(0, 0))
  names(which.max(vapply(corners, function(one) min((x - one[1])^2 / 4 + (y - one[2])^2), 0)))
}

plot_sizes <- function(sizes, ...) {
  if (is.null(sizes)) refuse("The plot of score against size needs a fit with `max_features`.")
  places <- seq_len(nrow(sizes))
  limits <- range(sizes[c("value", "low", "high", "chance")], finite = TRUE)
  axes <- list(xaxt = "n", ylim = limits, xlab = "Most features allowed", ylab = sizes$measure[1])
  with_defaults(graphics::plot, c(list(x = places, y = sizes$value, type = "b", pch = 19), axes), ...)
  graphics::axis(1, places, ifelse(is.na(sizes$max_features), "no limit", sizes$max_features))
  graphics::segments(places, sizes$low, y1 = sizes$high, col = "grey60")
  graphics::points(places[sizes$smallest], sizes$value[sizes$smallest], cex = 2.5)
  graphics::abline(h = sizes$chance[1], lty = 3)
  labels <- c("the smallest within noise of the best", "chance")
  graphics::legend("bottomright", labels, pch = c(1, NA), pt.cex = 2, lty = c(NA, 3), bty = "n")
}
