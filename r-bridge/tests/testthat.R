library(testthat)
library(fsfc)

results <- test_check("fsfc")

# One line for each skipped test, which scripts/check-r.sh passes on.
for (test in results) {
  for (skip in Filter(function(result) inherits(result, "expectation_skip"), test$results)) {
    reason <- sub("^Reason: ", "", conditionMessage(skip))
    writeLines(paste0("SKIPPED r-bridge/tests/testthat/", test$file, ": ", test$test, ": ", reason))
  }
}
