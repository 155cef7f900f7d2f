need("pyfsfc")
people <- data.frame(id = names(cohort$y), age = (1:60 * 7) %% 50, site = rep(c("east", "north", "west"), 20))
fit <- quick_table(static = people, penalty_weights = c(age = 0, site = 0))

test_that("summary, coef and scores cover the selected features", {
  expect_setequal(summary(fit)$feature, selected_features(fit))
  expect_setequal(coef(fit)$feature, selected_features(fit))
  expect_identical(fit$features[selected_features(fit, indices = TRUE)], selected_features(fit))
  scores <- predict(fit, cohort$visits, type = "scores", static = people)
  expect_identical(dim(scores), c(60L, sum(summary(fit)$components)))
  link <- predict(fit, cohort$visits, type = "link", static = people)
  expect_lt(max(abs(stats::residuals(stats::lm(link ~ scores)))), 1e-8)
})

test_that("plots name what they show, and leave the layout as it was", {
  text <- drawn({
    plot(fit, xlab = "Day")
    expect_identical(graphics::par("mfrow"), c(1L, 1L))
  })
  expect_true(all(c("signal", "age", "site", "north", "Day", "Coefficient for ill") %in% text))
  expect_true("signal" %in% drawn(plot(fit, type = "path")))
  expect_true("Held-out deviance" %in% drawn(plot(fit, type = "cv")))
  expect_refusal(plot(fit, features = "nothing"), "not selected")
})

test_that("an empty model is an answer, and predicts the base rate", {
  empty <- quick(cohort$x, rep(c(0, 0, 1), 20), rule = "1se")
  expect_identical(selected_features(empty), character())
  expect_identical(nrow(coef(empty)), 0L)
  expect_close(risk(empty, cohort$x), rep(1 / 3, 60), 1e-6)
  expect_output(print(summary(empty)), "Selected 0 of 3")
  for (type in c("coef", "path", "cv")) expect_gt(length(drawn(plot(empty, type = type))), 0)
})

test_that("a fit that did not converge says so", {
  expect_warning(short <- quick(cohort$x, max_iter = 1, tol = 1e-12), "max_iter")
  expect_output(print(short), "did not converge")
})

test_that("a model file gives the same predictions, with the same positive class", {
  path <- save_fsfc(fit, tempfile(fileext = ".fsfc"))
  loaded <- load_fsfc(path)
  expect_identical(loaded$positive_class, "ill")
  expect_identical(
    predict(loaded, cohort$visits, type = "prob", static = people),
    predict(fit, cohort$visits, type = "prob", static = people)
  )
  writeBin(utils::head(fit$model, 500), path)
  expect_refusal(load_fsfc(path), basename(path))
  expect_refusal(load_fsfc(tempfile("absent")), "absent")
  expect_refusal(save_fsfc(fit, tempdir()), "Cannot write")
})

test_that("the installer refuses a folder that is not pyfsfc", {
  expect_refusal(install_pyfsfc(tempdir()), "neither a clone")
})
