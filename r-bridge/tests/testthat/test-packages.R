need("pyfsfc")

uses_rpy2 <- function() reticulate::py_eval("'rpy2' in __import__('sys').modules")

test_that("fda smooths in this session, and agrees with the native engine", {
  need("fda")
  set.seed(4)
  gaps <- cohort$visits[-sample(480, 6), ]
  fit <- quick_table(gaps, smoother = spline_smoother(engine = "fda"), n_jobs = 2)
  native <- quick_table(gaps)
  expect_identical(selected_features(fit), selected_features(native))
  expect_close(risk(fit, gaps), risk(native, gaps), 1e-5)
  expect_false(uses_rpy2())
})

test_that("kernlab runs in this session, and leaves its generator alone", {
  need("kernlab")
  set.seed(5)
  state <- .Random.seed
  folds <- short_path(
    compare_kernlab(cohort$x, cohort$y, folds = 2, n_lambdas = 12, cv = 3, n_jobs = 2, seed = 0)
  )
  expect_identical(.Random.seed, state)
  expect_identical(folds$method, rep(c("fsfc", "rsvm", "svm"), each = 2))
  expect_identical(folds$fold, rep(1:2, 3))
  expect_identical(is.na(folds$n_selected), folds$method == "svm")
  expect_true(all(folds$auc > 0.8))
  expect_false(uses_rpy2())
  expect_refusal(compare_kernlab(cohort$x, cohort$y, methods = "lstm"), "among")
})
