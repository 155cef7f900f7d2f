need("pyfsfc")
visits <- cohort$visits
expected <- risk(quick_table())

test_that("a wide table gives the planted feature, under ids as typed", {
  fit <- quick_table()
  expect_true("signal" %in% selected_features(fit))
  expect_named(expected, names(cohort$y))
  expect_gt(mean(predict(fit, visits) == cohort$y), 0.85)
})

test_that("a long table in any order gives the same fit", {
  long <- data.frame(visits[c("id", "day")], utils::stack(visits[3:5]))
  long <- long[sample(nrow(long)), ]
  fit <- quick_table(long, rev(cohort$y), feature = "ind", value = "values")
  expect_close(risk(fit, long)[names(expected)], expected)
  expect_close(risk(fit, visits), expected)
})

test_that("labels may be a column, a value a row, or a value a subject", {
  by_row <- unname(cohort$y[visits$id])
  fit <- quick_table(cbind(visits, Status = by_row), "status")
  expect_setequal(fit$features, c("noise", "signal", "other"))
  expect_close(risk(fit), expected)
  expect_close(risk(quick_table(y = by_row)), expected)
  expect_close(risk(quick_table(y = data.frame(cohort$y)[60:1, , drop = FALSE])), expected)
  labelled <- cbind(visits, ill = as.numeric(by_row == "ill"))
  expect_setequal(quick_table(labelled, labelled$ill)$features, fit$features)
  expect_close(risk(quick_table(y = unname(cohort$y))), expected)
  by_row[61] <- "ill"
  expect_refusal(quick_table(y = by_row), "001")
  expect_refusal(quick_table(y = "outcome"), "'outcome', which the data lacks")
})

test_that("ids 007 and 7 stay apart, as do ids of 19 digits", {
  ids <- c("007", "7", paste0("12345678901234567", 10:67))
  renamed <- transform(visits, id = ids[as.integer(id)])
  fit <- quick_table(renamed, stats::setNames(cohort$y, ids))
  expect_named(predict(fit, renamed), ids)
})

test_that("a numeric id that R writes as 1e+05 still finds its label", {
  numbered <- transform(visits, id = as.integer(id) * 1e5)
  y <- stats::setNames(cohort$y, 1:60 * 1e5)
  fit <- expect_silent(quick_table(numbered, y))
  expect_named(predict(fit, numbered), names(y))
})

test_that("dates, date-times and durations count in days", {
  forms <- list(
    as.Date("2020-01-01") + visits$day,
    as.POSIXct("2020-01-01", tz = "Asia/Tokyo") + visits$day * 86400,
    as.difftime(visits$day * 24, units = "hours")
  )
  for (times in forms) {
    dated <- visits
    dated$day <- times
    fit <- quick_table(dated)
    expect_close(risk(fit, dated), expected, 1e-7)
    expect_equal(diff(as.numeric(range(coef(fit)$time))), if (is.object(coef(fit)$time)) 70 * 86400 else 70)
  }
})

test_that("NA of every type is a missing value", {
  people <- data.frame(
    id = names(cohort$y),
    count = c(NA, 2:60),
    flag = c(NA, rep(c(TRUE, FALSE, FALSE), 20)[-1]),
    word = c(NA, rep(c("a", "b", "b", "a"), 15)[-1]),
    site = addNA(factor(c(NA, rep(c("x", "y", "z"), each = 20)[-1]), c("unused", "x", "y", "z")))
  )
  kept <- c(count = 0, flag = 0, word = 0, site = 0)
  fit <- quick_table(static = people, penalty_weights = kept)
  expect_setequal(stats::na.omit(coef(fit)$level), c("False", "True", "a", "b", "x", "y", "z"))
  # A missing number counts as the training mean.
  filled <- people
  filled$count[1] <- mean(people$count[-1])
  quiet <- function(static) risk(fit, static = static, silence = "new_gaps")
  expect_close(quiet(filled), quiet(people))

  counts <- transform(visits, signal = as.integer(round(10 * signal)))
  counts$signal[1:5] <- NA
  doubles <- transform(counts, signal = replace(signal + 0, 1:5, NaN))
  expect_close(risk(quick_table(counts), counts), risk(quick_table(doubles), doubles))
})

test_that("static variables may be columns, or a frame with row names that holds the labels", {
  people <- data.frame(age = 20 + (1:60 * 7) %% 50, y = cohort$y, row.names = names(cohort$y))
  joined <- cbind(visits, age = people[visits$id, "age"])
  from_frame <- quick_table(y = "y", static = people[60:1, ], penalty_weights = c(age = 0))
  from_columns <- quick_table(joined, static = "age", penalty_weights = c(age = 0))
  expect_close(risk(from_frame, static = people), risk(from_columns, joined))
  expect_refusal(predict(from_frame, visits), "age")
  expect_refusal(quick_table(static = data.frame(age = 1:70)[11:70, , drop = FALSE]), "neither")
})

test_that("names stay text", {
  awkward <- c("stop('x')", "Gr\u00f6\u00dfe `$a$` \\1", "NA")
  renamed <- stats::setNames(visits, c("id", "day", awkward))
  fit <- quick_table(renamed)
  expect_setequal(fit$features, awkward)
  expect_true(awkward[2] %in% selected_features(fit))
  latin <- stats::setNames(renamed, iconv(names(renamed), "UTF-8", "latin1"))
  expect_close(risk(fit, latin), risk(fit, renamed))
})

test_that("new data needs the selected features, and no others", {
  fit <- quick_table()
  expect_close(risk(fit, cbind(visits[c("id", "day", selected_features(fit))], extra = "a")), expected)
  expect_close(risk(fit, visits[visits$id == "007", ]), expected["007"])
  expect_close(risk(fit, stats::setNames(visits, c("who", names(visits)[-1])), subject = "who"), expected)
  expect_refusal(predict(fit, visits[names(visits) != "signal"]), "signal")
})

test_that("bad cells are refused by row and column, counting from 1", {
  visits$noise[3] <- Inf
  expect_refusal(quick_table(visits), "row 3, column 'noise'")
  visits$noise <- as.list(visits$noise)
  expect_refusal(quick_table(visits), "Column 'noise' must be a plain vector")
  expect_refusal(quick(cohort$visits), "`subject`")
})

test_that("the table's options apply", {
  coded <- visits
  coded$noise[5] <- -99
  visits$noise[5] <- NA
  fit <- quick_table(cbind(coded, junk = 1), missing = -99, exclude = "junk")
  expect_close(risk(fit, coded), risk(quick_table(visits), visits))
})

test_that("a matrix among the columns is a curve, and its row names are the subjects", {
  frame <- data.frame(status = unname(cohort$y), row.names = names(cohort$y))
  for (name in dimnames(cohort$x)[[2]]) frame[[name]] <- I(cohort$x[, name, ])
  fit <- quick(frame, "status")
  expect_close(risk(fit, frame)[names(expected)], expected)
})

test_that("named visits and a second spelling are remembered for new data", {
  named <- transform(visits, day = ifelse(day == 70, "End", paste("Day", day)))
  expect_refusal(quick_table(named), "`visit_times = c\\(\"End\" = ")
  names(named)[names(named) == "signal"] <- "sgnl"
  fit <- quick_table(named, visit_times = c(End = 70), rename = c(sgnl = "signal"))
  expect_close(risk(fit, named), expected)
})
