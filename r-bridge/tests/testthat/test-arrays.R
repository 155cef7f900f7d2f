need("pyfsfc")
x <- cohort$x
matrices <- lapply(stats::setNames(nm = colnames(x)), function(name) x[, name, ])

test_that("an array's names, ids and times reach the results", {
  fit <- quick(x, rev(cohort$y))
  expect_true("signal" %in% selected_features(fit))
  expect_equal(range(coef(fit)$time), c(0, 70))
  expect_named(risk(fit, x), rownames(x))
  expect_close(risk(fit, x[, 3:1, ]), risk(fit, x))
  expect_close(risk(fit, x[, selected_features(fit), , drop = FALSE]), risk(fit, x))
  expect_close(risk(fit, unname(x)), risk(fit, x))
})

test_that("an array at other times than the training array's is refused", {
  later <- x
  dimnames(later)[[3]] <- cohort$times + 10
  expect_refusal(predict(quick(x), later), "Give the same times")
  expect_refusal(predict(quick(x), x[, , -1]), "had 8 times")
  expect_refusal(predict(quick(x), cohort$visits), "fitted on an array")
})

test_that("features without names are counted from 1", {
  fit <- quick(unname(x), unname(cohort$y))
  expect_identical(fit$features, c("V1", "V2", "V3"))
  expect_identical(selected_features(fit, indices = TRUE)[["V2"]], 2L)
  expect_close(risk(fit, unname(x)), risk(quick(x), x), 1e-6)
  expect_refusal(predict(fit, unname(x)[, 1:2, ]), "3 features")
})

test_that("a list of matrices is the array, matched by row name", {
  matrices$signal <- matrices$signal[60:1, ]
  expect_close(risk(quick(matrices), matrices), risk(quick(x), x))
})

test_that("matrices may differ in their times and have gaps", {
  matrices$other <- matrices$other[, c(1, 4, 8)]
  matrices$signal[cbind(1:8, 1:8)] <- NA
  fit <- quick(matrices)
  expect_gt(mean(predict(fit, matrices) == cohort$y), 0.85)
})

test_that("fd objects give the fit of their values", {
  need("fda")
  basis <- fda::create.bspline.basis(c(0, 70), 5)
  curves <- lapply(matrices, function(values) fda::smooth.basis(cohort$times, t(values), basis)$fd)
  values <- lapply(curves, function(curve) t(fda::eval.fd(seq(0, 70, length.out = 100), curve)))
  fit <- quick(curves, rev(cohort$y))
  expect_close(risk(fit, curves), risk(quick(values), values), 1e-5)
  expect_equal(range(coef(fit)$time), c(0, 70))

  unnamed <- lapply(matrices, function(values) fda::smooth.basis(cohort$times, t(unname(values)), basis)$fd)
  expect_close(risk(quick(unnamed, unname(cohort$y)), unnamed), risk(fit, curves), 1e-5)
})

test_that("data of the wrong form is refused", {
  expect_refusal(quick(x[, 1, ]), "needs three")
  expect_refusal(quick(unname(matrices)), "name")
  expect_refusal(quick(list(a = 1:60)), "'a' must be an fd object")
  expect_refusal(quick(list(a = unname(x[, 1, ]), b = unname(x[-1, 1, ]))), "row names")
  expect_refusal(quick(x[, c(1, 1), ]), "noise")
  expect_refusal(quick(x, unname(cohort$y)[-1]), "59")
  expect_refusal(quick(x, subject = "id"), "data frame")
  x[2, 3, 4] <- Inf
  expect_refusal(quick(x), "'other'.*row 2")
})
