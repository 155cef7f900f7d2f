# The only code that calls fda. A design is a list of `times` and `values`, with a column for each of the
# curves that share those times. Results have a row for each curve, design after design.
# Every spline is cubic, with a knot at each time and a penalty on its squared second derivative.

# smooth.basis() solves the normal equations, which lose as many digits as their condition number has.
fda_least_rcond <- 1e-9

fda_scores <- function(designs, penalties) {
  scores <- lapply(designs, function(design) {
    modes <- fda_modes(fda_matrices(design$times))
    n <- length(design$times)
    # Each mode's residual share at each penalty, divided by the penalty, which cancels in GCV.
    lost <- modes$roughness / (modes$fit + outer(modes$roughness, penalties))
    squares <- crossprod(crossprod(modes$values, design$values)^2, lost^2)
    by_penalty <- function(values) matrix(values, nrow(squares), ncol(squares), byrow = TRUE)
    list(gcv = n * squares / by_penalty(colSums(lost)^2), df = by_penalty(n - penalties * colSums(lost)))
  })
  lapply(c(gcv = "gcv", df = "df"), function(name) do.call(rbind, lapply(scores, `[[`, name)))
}

fda_curves <- function(designs, penalty, grid, linear) {
  curvature <- fda::int2Lfd(2)
  curves <- lapply(designs, function(design) {
    coefficients <- fda_coefficients(design, penalty, curvature)
    ends <- range(design$times)
    inside <- pmin(pmax(grid, ends[1]), ends[2])
    values <- fda::bsplineS(inside, design$times) %*% coefficients
    if (linear) {
      slopes <- fda::bsplineS(ends, design$times, nderiv = 1) %*% coefficients
      values <- values + (grid - inside) * slopes[1 + (grid > ends[2]), , drop = FALSE]
    }
    t(values)
  })
  do.call(rbind, curves)
}

# smooth.basis() fails at a penalty of 0, and where readings nearly coincide it loses digits and then lowers
# the penalty. There the same basis and penalty are solved by their modes.
fda_coefficients <- function(design, penalty, curvature) {
  matrices <- fda_matrices(design$times)
  roughness <- crossprod(matrices$root)
  if (rcond(crossprod(matrices$basis) + penalty * roughness) > fda_least_rcond) {
    basis <- fda::create.bspline.basis(range(design$times), norder = 4, breaks = design$times)
    parameters <- fda::fdPar(basis, curvature, penalty, penmat = roughness)
    return(fda::smooth.basis(design$times, design$values, parameters)$fd$coefs)
  }
  modes <- fda_modes(matrices)
  gains <- sqrt(modes$fit) / (modes$fit + penalty * modes$roughness)
  modes$coefficients(gains * crossprod(modes$values, design$values))
}

# Gives the basis at the times, and a root of the matrix of fda::eval.penalty(). The second derivative is
# straight between knots, so two Gauss points an interval integrate its square exactly.
fda_matrices <- function(times) {
  gaps <- rep(diff(times), each = 2)
  second <- fda::bsplineS(times, times, nderiv = 2)
  left <- rep(seq_len(length(times) - 1), each = 2)
  share <- (1 + c(-1, 1) / sqrt(3)) / 2
  list(
    basis = fda::bsplineS(times, times),
    root = sqrt(gaps / 2) * ((1 - share) * second[left, ] + share * second[left + 1, ]),
    balance = diff(range(times))^3 / length(times)^2
  )
}

# Gives the splines that are orthogonal both at the times and in roughness (Demmler and Reinsch's). A penalty
# only shrinks each of them, so this one decomposition serves every penalty.
fda_modes <- function(matrices) {
  n <- nrow(matrices$basis)
  stacked <- rbind(matrices$basis, sqrt(matrices$balance) * matrices$root)
  # With the largest rows first, those of two close readings do not swamp the rest.
  rows <- order(rowSums(stacked^2), decreasing = TRUE)
  factored <- qr(stacked[rows, ], LAPACK = TRUE)
  orthogonal <- qr.Q(factored)[order(rows), ]
  parts <- svd(orthogonal[seq_len(n), ])
  roughness <- colSums((orthogonal[-seq_len(n), ] %*% parts$v)^2) / matrices$balance
  roughness[1:2] <- 0 # the straight lines
  list(
    values = parts$u, fit = parts$d^2, roughness = roughness,
    coefficients = function(amounts) {
      backsolve(qr.R(factored), parts$v %*% amounts)[order(factored$pivot), , drop = FALSE]
    }
  )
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
