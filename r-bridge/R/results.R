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

# `labels` are those of the training data, if they are at hand, and lend the classes their levels.
from_labels <- function(reply, labels) {
  classes <- from_column(reply$labels$classes)
  if (is.double(labels) && is.numeric(classes)) classes <- as.double(classes)
  if (is.factor(labels)) {
    known <- known_levels(labels)
    classes <- factor(known[reply$labels$levels], known, ordered = is.ordered(labels))
  }
  positive <- reply$labels$positive
  # The positive class comes second, and a factor's levels keep their order.
  shown <- if (is.factor(classes)) order(classes) else order(seq_along(classes) %in% positive)
  intercept <- reply$intercept
  names(intercept) <- if (is.null(positive)) classes else classes[positive]
  list(
    classes = classes[shown],
    positive_class = if (!is.null(positive)) classes[positive],
    intercept = if (is.null(positive)) intercept[shown] else intercept,
    class_positions = shown
  )
}

# Subjects without ids go by their position.
from_fitted <- function(fitted, fit) {
  subjects <- from_subjects(fitted$subjects)
  if (is.null(subjects)) subjects <- as.character(fitted$positions)
  named <- function(values) {
    if (is.matrix(values)) values <- by_class(values, fit, "response")
    if (NCOL(values) == 1) stats::setNames(c(values), subjects) else `rownames<-`(values, subjects)
  }
  list(
    subjects = subjects,
    n = length(unique(fitted$positions)),
    is_numbered = isTRUE(fitted$subjects$numbered),
    times = if (!is.null(fitted$times)) from_column(fitted$times),
    index_times = if (!is.null(fitted$index_times)) from_column(fitted$index_times),
    decisions = fitted$decisions,
    fitted = named(fitted$values),
    residuals = named(fitted$residuals)
  )
}
