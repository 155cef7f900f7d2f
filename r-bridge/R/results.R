# Python's results as R's data.

from_table <- function(columns) {
  list2DF(lapply(columns, from_column))
}

from_column <- function(column) {
  values <- column$values
  switch(column$kind,
    integer = as.integer(values),
    logical = as.logical(values),
    date = .POSIXct(values, tz = "UTC"),
    values
  )
}

# R names the number 100000 "1e+05", and results must be found under the names that R gave the labels.
from_subjects <- function(subjects) {
  if (!isTRUE(subjects$numbered)) return(subjects$ids)
  numbers <- as.numeric(subjects$ids)
  written <- as.character(numbers)
  ifelse(as.numeric(written) == numbers, written, subjects$ids)
}

from_findings <- function(findings) {
  findings <- unname(as.list(findings))
  text <- function(name) vapply(findings, `[[`, "", name)
  list2DF(list(
    kind = text("kind"),
    features = lapply(findings, function(one) as.character(one$features)),
    evidence = lapply(findings, function(one) stats::setNames(as.vector(one$evidence), one$measures)),
    problem = text("problem"),
    remedy = text("remedy")
  ))
}
