# The only code that calls fda. A design is a list of `times` and `values`, with a column for each of the
# curves that share those times. Results have a row for each curve, design after design.

fda_scores <- function(designs, penalties) {
  scores <- lapply(designs, function(design) {
    fits <- lapply(penalties, fda_smoother(design))
    by_penalty <- function(part) matrix(unlist(lapply(fits, part)), ncol = length(penalties))
    n_curves <- ncol(design$values)
    list(
      # fda gives no GCV for a fit that interpolates.
      gcv = by_penalty(function(fit) if (is.null(fit$gcv)) rep(Inf, n_curves) else fit$gcv),
      df = by_penalty(function(fit) rep(fit$df, n_curves))
    )
  })
  lapply(c(gcv = "gcv", df = "df"), function(name) do.call(rbind, lapply(scores, `[[`, name)))
}

fda_curves <- function(designs, penalty, grid, linear) {
  curves <- lapply(designs, function(design) {
    spline <- fda_smoother(design)(penalty)$fd
    inside <- pmin(pmax(grid, min(design$times)), max(design$times))
    values <- fda::eval.fd(inside, spline)
    if (linear) values <- values + (grid - inside) * fda::eval.fd(inside, spline, 1)
    t(values)
  })
  do.call(rbind, curves)
}

# Gives a function from a penalty to the fit: cubic B-splines with a knot at each time.
fda_smoother <- function(design) {
  basis <- fda::create.bspline.basis(range(design$times), norder = 4, breaks = design$times)
  roughness <- fda::eval.penalty(basis, 2)
  function(penalty) {
    fda::smooth.basis(design$times, design$values, fda::fdPar(basis, 2, penalty, penmat = roughness))
  }
}
