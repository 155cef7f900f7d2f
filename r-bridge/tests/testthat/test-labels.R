need("pyfsfc")
x <- cohort$x
y <- cohort$y
fit <- quick(x)

test_that("the second level is the positive class, whatever the alphabet says", {
  expect_identical(as.character(fit$positive_class), "ill")
  expect_output(print(fit), "Positive class: ill")
  expect_output(print(summary(fit)), "Positive class: ill")
  expect_identical(colnames(predict(fit, x, type = "prob")), c("well", "ill"))
  expect_gt(mean(risk(fit, x)[y == "ill"]), 0.7)
  expect_gt(mean(subset(coef(fit), feature == "signal")$coefficient), 0)
  expect_equal(stats::plogis(predict(fit, x, type = "link")), predict(fit, x, type = "response"))

  for (turned in list(quick(x, stats::relevel(y, "ill")), quick(x, positive_class = "well"))) {
    expect_close(risk(turned, x), 1 - risk(fit, x), 1e-6)
    expect_equal(stats::plogis(predict(turned, x, type = "link")), predict(turned, x, type = "response"))
    expect_lt(mean(subset(coef(turned), feature == "signal")$coefficient), 0)
  }
})

test_that("unused levels are no classes, but predictions keep them", {
  wider <- factor(y, c("unknown", "well", "unseen", "ill"), ordered = TRUE)
  unused <- quick(x, wider)
  expect_identical(as.character(unused$positive_class), "ill")
  expect_identical(attributes(predict(unused, x)), attributes(wider)[names(attributes(predict(unused, x)))])
  expect_close(risk(unused, x), risk(fit, x))
})

test_that("predictions come back in the type of the labels", {
  is_ill <- predict(fit, x) == "ill"
  for (pair in list(c(FALSE, TRUE), c(0, 1), c(-1L, 1L), c("no", "yes"))) {
    typed <- quick(x, pair[y])
    expect_identical(unname(predict(typed, x)), pair[is_ill + 1])
    expect_close(risk(typed, x), risk(fit, x), 1e-6)
  }
})

test_that("subjects with NA for a label are left out, with a warning", {
  for (labels in list(y, addNA(y), as.character(y), as.integer(y), y == "ill")) {
    labels[1] <- NA
    expect_warning(partial <- quick(x, labels), "1 subject", class = "fsfc_warning")
    expect_length(partial$classes, 2)
  }
})

test_that("one class is refused", {
  expect_refusal(quick(x, factor(rep("a", 60), c("a", "b"))), "60")
})

test_that("three classes keep the order of their levels", {
  grade <- factor(rep(c("low", "mid", "high"), 20), c("low", "mid", "high"))
  x[, "other", ] <- x[, "other", ] + 2 * as.integer(grade)
  graded <- quick(x, grade)
  probabilities <- predict(graded, x, type = "prob")
  expect_null(graded$positive_class)
  expect_identical(colnames(probabilities), levels(grade))
  expect_identical(names(graded$intercept), levels(grade))
  expect_identical(unname(predict(graded, x)), factor(levels(grade)[max.col(probabilities)], levels(grade)))
  expect_gt(mean(predict(graded, x) == grade), 0.9)
  odds <- exp(predict(graded, x, type = "link"))
  expect_equal(odds / rowSums(odds), probabilities)
  expect_setequal(coef(graded)$class, levels(grade))
})
