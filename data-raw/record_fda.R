# Records what the real fda gives on generated curves, in tests/r_engine/fda_record.json, so that the native
# engine is held to fda even where fda is absent. It uses nothing of pyfsfc or fsfc.
#
#     Rscript data-raw/record_fda.R [FILE]

set.seed(1)
last_day <- 1800
grid <- seq(0, last_day, length.out = 25)

# Readings on scattered days, with none from day 600 to day 1000. The first curve spans the whole range.
generate <- function(counts, shape, noise) {
  lapply(seq_along(counts), function(subject) {
    times <- sort(sample(c(1:599, 1001:(last_day - 1)), counts[subject]))
    if (subject == 1) times[c(1, counts[1])] <- c(0, last_day)
    list(times = times, values = signif(shape(times, subject) + rnorm(length(times), sd = noise), 6))
  })
}

fit_curve <- function(curve, penalty) {
  basis <- fda::create.bspline.basis(range(curve$times), norder = 4, breaks = curve$times)
  fda::smooth.basis(curve$times, curve$values, fda::fdPar(basis, 2, penalty))
}

# Past its own ends, a curve stays level or goes straight on.
evaluate <- function(curve, penalty, linear) {
  spline <- fit_curve(curve, penalty)$fd
  inside <- pmin(pmax(grid, min(curve$times)), max(curve$times))
  c(fda::eval.fd(inside, spline) + linear * (grid - inside) * fda::eval.fd(inside, spline, 1))
}

record <- function(curves) {
  # The candidates of pyfsfc: half-decades over a range that grows with the number of readings.
  decades <- log10(mean(lengths(lapply(curves, `[[`, "times"))))
  penalties <- last_day^3 * 10^(seq(floor(-6 - 6 * decades), ceiling(2 * decades)) / 2)
  fits <- lapply(curves, function(curve) lapply(penalties, fit_curve, curve = curve))
  part <- function(name) t(sapply(fits, function(row) sapply(row, function(fit) c(fit[[name]], NA)[1])))
  chosen <- penalties[which.min(colMeans(part("gcv")))]
  list(
    curves = curves, penalties = penalties, gcv = part("gcv"), df = part("df"), chosen = chosen,
    constant = t(sapply(curves, evaluate, chosen, linear = FALSE)),
    linear = t(sapply(curves, evaluate, chosen, linear = TRUE))
  )
}

features <- list(
  noisy = generate(c(12, 3, 4, 5, 8, 30, 80, 200), function(day, subject) sin(day / 200 + subject), 0.3),
  precise = generate(c(40, 3, 6, 15, 200), function(day, subject) 500 + 40 * cos(day / 90 + subject), 0.5),
  sparse = generate(c(7, 3, 3, 4, 4, 5, 6, 7), function(day, subject) subject * (day / last_day)^2, 0.4)
)
result <- list(
  fda = as.character(packageVersion("fda")), R = as.character(getRversion()),
  grid = grid, features = lapply(features, record)
)
path <- c(commandArgs(trailingOnly = TRUE), "tests/r_engine/fda_record.json")[1]
jsonlite::write_json(result, path, auto_unbox = TRUE, digits = I(12), na = "null")
