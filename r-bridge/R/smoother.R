#' Smooth with penalised splines
#'
#' Settings for the `smoother` option of [fsfc()]: cubic splines with a knot at each reading, and one
#' roughness penalty for each feature.
#'
#' @param engine `"native"`, or `"fda"` to have the package fda do the work.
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
  engine <- one_of(engine, c("native", "fda"), "engine")
  extrapolate <- one_of(extrapolate, c("constant", "linear"), "extrapolate")
  structure(
    list(engine = engine, penalty = penalty, grid = grid, extrapolate = extrapolate),
    class = "fsfc_smoother"
  )
}
