# The only code that calls fda. A design is a list of `times` and `values`, with a column for each of the
# curves that share those times. Results have a row for each curve, design after design.

fda_scores <- function(designs, penalties) {
  scores <- lapply(designs, function(design) {
    fits <- explaining_limit(
      lapply(penalties, fda_smoother(design)),
      "This was while trying the largest penalties, and matters only if one of those fits best."
    )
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
    spline <- explaining_limit(
      fda_smoother(design)(penalty)$fd,
      "Those curves are rougher than the chosen penalty asks. The native engine has no such limit."
    )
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

# fda warns of each curve with another number in the text. Give them all one text, which is then shown once.
explaining_limit <- function(code, consequence) {
  withCallingHandlers(code, warning = function(condition) {
    if (startsWith(conditionMessage(condition), "lambda reduced")) {
      warning("fda reduced lambda to prevent overflow, for curves with readings close in time. ", consequence)
      invokeRestart("muffleWarning")
    }
  })
}

# Gives the curves of an fd object at even steps over its range, a row for each.
fda_sample <- function(curves, name, n_times = 100) {
  if (is.null(load_package("fda"))) {
    stop("Feature '", name, "' is an fd object. To read it, run: install.packages(\"fda\")", call. = FALSE)
  }
  if (length(dim(curves$coefs)) > 2) {
    stop("Feature '", name, "' holds several variables. Give each an fd object of its own.", call. = FALSE)
  }
  times <- seq(curves$basis$rangeval[1], curves$basis$rangeval[2], length.out = n_times)
  values <- t(as.matrix(fda::eval.fd(times, curves)))
  subjects <- rownames(values)
  # fda makes up names for curves that had none.
  is_made_up <- all(sub("^reps? ?", "rep", subjects) == paste0("rep", seq_along(subjects)))
  list(values = values, subjects = if (!is_made_up) subjects, times = times)
}
