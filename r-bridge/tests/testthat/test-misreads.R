need("pyfsfc")
visits <- cohort$visits
people <- followed$people
usual <- quick_table()

test_that("haven's missing codes are gaps, wherever they stand", {
  need("haven")
  coded <- gaps <- with_people("score")
  gaps$signal[c(5, 70)] <- gaps$score[gaps$id == "009"] <- NA
  coded$signal <- haven::labelled_spss(replace(coded$signal, c(5, 70), c(-99, 997)), NULL, -99, c(990, Inf))
  coded$score <- haven::labelled_spss(replace(coded$score, coded$id == "009", -1), c(Refused = -1), -1)
  fits <- lapply(list(coded, gaps), function(data) {
    expect_warning(fit <- quick_formula(score ~ I(signal + 1) + signal, data), "Left out 1 subject")
    fit
  })
  expect_close(predict(fits[[1]], coded), predict(fits[[2]], gaps))
  expect_close(risk(usual, coded), risk(usual, gaps))

  matrices <- list(signal = cohort$x[, "signal", ])
  fit <- quick(matrices)
  columns <- as.data.frame(replace(matrices$signal, 1, -99))
  columns[[1]] <- haven::labelled_spss(columns[[1]], na_values = -99)
  matrices$signal[1] <- NA
  expect_close(risk(fit, list(signal = columns)), risk(fit, matrices))
})

test_that("value labels make categories and classes, but not of ids or of measurements", {
  need("haven")
  labelled <- data.frame(
    id = haven::labelled(1:60, c(Pilot = 1L)),
    site = haven::labelled(as.integer(people$site), c(east = 1L, north = 2L, west = 3L)),
    outcome = haven::labelled(as.integer(cohort$y), c(well = 1L, ill = 2L))
  )
  numbered <- transform(visits, id = as.integer(id))
  fit <- quick_table(numbered, "outcome", static = labelled, penalty_weights = c(site = 0))
  expect_setequal(stats::na.omit(coef(fit)$level), c("east", "north", "west"))
  expect_identical(levels(predict(fit, numbered, static = labelled)), c("well", "ill"))
  expect_gt(mean(risk(fit, numbered, static = labelled)[cohort$y == "ill"]), 0.7)
  visits$noise <- haven::labelled(replace(visits$noise, 3, -9), c(Refused = -9))
  expect_warning(quick_table(visits, silence = "all"), "-9 = Refused")
})

test_that("a difftime and a plain number meet only where the unit is clear", {
  weeks <- transform(visits, day = as.difftime(day / 7, units = "weeks"))
  days <- transform(visits, day = as.difftime(day, units = "days"))
  in_weeks <- quick_table(weeks)
  expect_close(risk(in_weeks, days), risk(usual), 1e-7)
  expect_close(risk(usual, days), risk(usual))
  expect_refusal(predict(usual, weeks), "difftime in weeks")
  loaded <- load_fsfc(save_fsfc(in_weeks, tempfile()))
  expect_refusal(predict(loaded, transform(visits, day = day / 7)), "plain numbers")
  expect_refusal(quick_table(weeks, until = 6), "`until` holds plain numbers")
  early <- quick_table(weeks, until = as.difftime(6, units = "weeks"))
  expect_close(risk(early, days), risk(quick_table(until = 42)), 1e-7)
  slept <- transform(visits, signal = as.difftime(signal, units = "hours"))
  expect_refusal(predict(usual, slept), "'signal' is a difftime in hours")
})

test_that("a follow-up keeps its unit through Surv()", {
  need("survival")
  timed <- with_people("followup", "event")
  expected <- quick_formula(Surv(followup, event) ~ ., timed, landmark = 70)
  timed$followup <- as.difftime(timed$followup / 7, units = "weeks")
  expect_refusal(quick_formula(Surv(followup, event) ~ ., timed, landmark = 70), "follow-up is a difftime")
  timed$day <- as.difftime(timed$day, units = "days")
  fit <- quick_formula(Surv(followup, event) ~ ., timed, landmark = 70)
  at <- as.difftime(30, units = "weeks")
  expect_close(predict(fit, timed, times = at), predict(expected, visits, times = 210), 0.02)
})

test_that("the column names of a matrix are its times, however they are written", {
  times <- c(-7, 0, 1, 2, 4, 12, 26, 52)
  named <- function(names) list(signal = `colnames<-`(cohort$x[, "signal", ], names))
  expected <- quick(named(times))
  for (names in list(make.names(times), paste0("week_", times), paste0(times, "nm"))) {
    expect_identical(coef(quick(named(names))), coef(expected))
  }
  shuffled <- list(signal = named(paste0("t", times))$signal[, 8:1])
  expect_close(risk(expected, shuffled), risk(expected, named(times)))
  expect_refusal(predict(expected, named(paste0("t", 1:8))), "Give the same times")
  expect_equal(range(coef(quick(named(c("Baseline", paste("Week", 1:7 * 2)))))$time), c(0, 14))
  dated <- named(format(as.Date("2020-01-10") + times))
  fit <- quick(dated)
  expect_identical(format(min(coef(fit)$time)), "2020-01-03")
  expect_close(risk(fit, dated), risk(expected, named(times)), 1e-7)
  expect_warning(quick(named(c(paste0("v", 1:7), "last"))), "even steps")
})

test_that("the column of weights, groups or folds is no feature, however it is given", {
  people <- transform(people[c("id", "age")], w = 1 + 1:60 %% 3, family = 0:59 %/% 6)
  both <- merge(visits, people[-2])
  fits <- list(
    quick_table(both, weights = both$w, groups = factor(both$family)),
    quick_table(both, weights = rev(stats::setNames(people$w, people$id)), groups = people$family),
    quick_table(static = people[60:1, -2], weights = "W", groups = "family"),
    quick_formula(outcome ~ ., cbind(both, outcome = cohort$y[both$id]), weights = w / 2, groups = family)
  )
  for (fit in fits) {
    expect_setequal(fit$features, usual$features)
    expect_close(fitted(fit), fitted(fits[[1]]), 1e-7)
  }
})

test_that("names that are row numbers are not taken for ids", {
  set.seed(7)
  ids <- sample(60)
  numbered <- transform(with_people("outcome"), id = ids[as.integer(id)])
  response <- function(data) stats::model.response(stats::model.frame(outcome ~ signal, data))
  gaps <- transform(numbered, signal = replace(signal, 1:3, NA))
  for (data in list(numbered, numbered[sample(480), ], gaps)) {
    expected <- fitted(quick_table(data, "outcome"))
    expect_close(fitted(quick_table(data, response(data))), expected)
    expect_close(fitted(quick_table(data[names(data) != "outcome"], response(data))), expected)
  }
  baseline <- data.frame(id = ids, outcome = unname(cohort$y), signal = 0)
  from_static <- quick_table(numbered[1:5], response(baseline), static = baseline[1:2])
  expect_close(fitted(from_static), fitted(quick_table(numbered, "outcome")))
  shifted <- transform(numbered[1:5], id = id + 5)
  expect_refusal(quick_table(shifted, response(baseline)), "row numbers")
  expect_refusal(quick(`rownames<-`(cohort$x, ids + 5), response(baseline)), "row numbers")
  by_id <- stats::setNames(cohort$y, ids)[order(ids)]
  expect_close(fitted(quick_table(numbered[1:5], by_id)), fitted(from_static))
})

test_that("the codes for a missing value apply to the outcome too", {
  y <- replace(people$score, 4, -99)
  expect_warning(fit <- quick_table(y = y, family = "gaussian", missing = -99), "Left out 1 subject")
  expect_identical(nobs(fit), 59L)
})

test_that("a code may hold for one feature", {
  visits[3, c("signal", "other")] <- 0
  fit <- quick_table(visits, missing = list(signal = c(0, -1)))
  visits$signal[3] <- NA
  expect_close(fitted(fit), fitted(quick_table(visits)))
})
