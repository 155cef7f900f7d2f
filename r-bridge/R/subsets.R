# Whether a term's values for a subject depend on the other subjects. Subsets are compared with the whole.

sample_of <- function(rows, problem, home) {
  list(rows = rows, subject = column_named(problem$roles$subject, rows), home = home)
}

# Gives NULL where the term fails.
quiet_values <- function(term, sample) {
  tryCatch(suppressWarnings(term_values(term, sample$rows, sample$home)), error = function(condition) NULL)
}

# For each of a few subsets: TRUE if its subjects keep their values, FALSE if not, NA if the term fails there.
agreement_in_subsets <- function(term, sample) {
  whole <- quiet_values(term, sample)
  subjects <- subjects_of(sample$rows, sample$subject)
  columns <- sample$rows[term$columns]
  vapply(test_subsets(columns, match(subjects, unique(subjects))), function(positions) {
    sample$rows <- droplevels(rows_of(columns, positions))
    values <- quiet_values(term, sample)
    if (is.null(values)) NA else same_values(values, take_rows(whole, positions))
  }, NA)
}

# Gives the rows of: all subjects in reverse, each half, and lone subjects. `index` is each row's subject.
# Clipping and imputing change only extremes and gaps, so the subjects who have those are among the lone ones.
test_subsets <- function(columns, index) {
  n <- max(index)
  lone <- unique(c(1, n, index[unlist(lapply(columns, extreme_rows))]))
  sets <- Filter(length, c(list(n:1, seq_len(n %/% 2), (n %/% 2 + 1):n), lone))
  lapply(sets, function(set) order(match(index, set), na.last = NA))
}

# Gives the rows of the lowest value, the highest, and the first gap.
extreme_rows <- function(column) {
  if (!is.atomic(column)) return(NULL)
  values <- c(unclass(column))
  ranked <- order(values, na.last = NA, method = "radix")
  places <- c(utils::head(ranked, 1), utils::tail(ranked, 1), utils::head(which(is.na(values)), 1))
  (places - 1) %% NROW(column) + 1
}

# Categories are compared by name, and numbers to within rounding.
same_values <- function(left, right) {
  if (NROW(left) != NROW(right) || NCOL(left) != NCOL(right) || is.null(left)) return(FALSE)
  is_number <- function(values) !is.factor(values) && mode(values) %in% c("numeric", "logical")
  if (!is_number(left) || !is_number(right)) return(identical(as.character(left), as.character(right)))
  left <- as.numeric(unclass(left))
  right <- as.numeric(unclass(right))
  tolerance <- 1e-10 * max(0, abs(right[is.finite(right)]))
  identical(is.na(left), is.na(right)) && all(left == right | abs(left - right) <= tolerance, na.rm = TRUE)
}

# New data can show what the training data did not, and a fit of an earlier release was never checked.
warn_of_dependence <- function(term, sample) {
  if (!nrow(sample$rows)) return(invisible())
  if (length(unique(subjects_of(sample$rows, sample$subject))) == 1) sample <- with_dummy(term, sample)
  if (!is.null(quiet_values(term, sample)) && FALSE %in% agreement_in_subsets(term, sample)) {
    caution(
      quoted(term$label), " is worked out anew from these subjects, so a prediction depends on who else is ",
      "predicted. Fit the model again, as with update(fit). If this stays, write the term with fixed ",
      "numbers."
    )
  }
}

# A lone subject is compared with a made-up second one, whose numbers differ.
with_dummy <- function(term, sample) {
  n <- nrow(sample$rows)
  is_dummy <- rep(c(FALSE, TRUE), each = n)
  rows <- rows_of(sample$rows[term$columns], rep(seq_len(n), 2))
  rows[] <- lapply(rows, function(column) {
    if (is.numeric(column)) without_labels(column) * (1 + is_dummy) + is_dummy else column
  })
  sample$subject <- c(sample$subject, row_ids)[1]
  rows[[sample$subject]] <- as.character(1 + is_dummy)
  replace(sample, "rows", list(rows))
}
