# Which columns a formula leaves in the data, and which of them are static.

# Drops all but these features from the data, and sets `static` to those that are static.
keep_features <- function(problem, features, design) {
  if (length(problem$matrix)) return(keep_matrix_features(problem, design))
  roles <- unlist(lapply(problem$roles, column_named, problem$x))
  at_hand <- variables_at_hand(problem)
  # Only Python can tell whether a name is a feature of headers such as bmi_2004.
  unseen <- setdiff(c(problem$asked_for, design$removed), at_hand)
  has_headers <- is.null(problem$roles$time) && !has_matrix_columns(problem$x)
  if (length(unseen) && !has_headers) refuse_unknown(unseen, at_hand)
  if (length(unseen) && !design$has_dot) {
    problem$options$include <- features
    features <- setdiff(c(names(problem$x), features), design$response$columns)
  }
  if (length(unseen) && design$has_dot) {
    problem$options$exclude <- c(problem$options$exclude, intersect(unseen, design$removed))
  }
  if (length(long_features(problem$x, problem$roles))) {
    is_kept <- problem$x[[roles[["feature"]]]] %in% features
    # A subject keeps a row without a feature, and so their place and their static variables.
    problem$x <- blank_values(problem$x, is_kept, roles)
  }
  problem$x <- problem$x[names(problem$x) %in% c(roles, features)]
  problem$static <- static_of(problem, features, design)
  caution_of_covariates(problem, roles, design)
  problem
}

# Someone who has merged covariates into a long table expects the dot to take them too.
caution_of_covariates <- function(problem, roles, design) {
  if (!design$has_dot || !length(long_features(problem$x, problem$roles))) return(invisible())
  in_terms <- unlist(lapply(design$terms, `[[`, "columns"))
  used <- c(in_terms, unlist(lapply(problem[value_arguments], `[`, c("columns", "copies"))))
  static <- if (is.character(problem$static)) problem$static else names(problem$static)
  others <- setdiff(names(problem$x), c(roles, used, static, unlist(problem$options[c("exclude", "batch")])))
  subjects <- problem$x[[roles[["subject"]]]]
  is_covariate <- function(column) {
    is.atomic(column) && length(unique(stats::na.omit(column))) > 1 && is_time_invariant(column, subjects)
  }
  if (length(left_out <- names(Filter(is_covariate, problem$x[others])))) {
    caution(
      "In a long table the dot stands for the features, so the model leaves out ", quoted(left_out), ". To ",
      "use such a column, add it to the formula, as in `. + ", left_out[1], "`. To confirm, write `. - ",
      left_out[1], "`."
    )
  }
}

blank_values <- function(x, is_kept, roles) {
  if (!any(is_kept)) refuse("The formula names no feature that is measured over time.")
  x[[roles[["feature"]]]] <- replace(as.character(x[[roles[["feature"]]]]), !is_kept, NA)
  if ("value" %in% names(roles)) x[[roles[["value"]]]][!is_kept] <- NA
  x
}

refuse_unknown <- function(names, at_hand) {
  refuse(
    "The formula names ", quoted(names), ", which the data lacks. It has ",
    quoted(utils::head(setdiff(at_hand, row_ids), 20)), "."
  )
}

# A column is static if it was declared so, or is made of such, or is a category that never changes.
static_of <- function(problem, features, design) {
  x <- problem$x
  declared <- if (is.character(problem$static)) problem$static
  made <- Filter(function(term) length(term$columns) && all(term$columns %in% declared), design$terms)
  columns <- setdiff(names(x), unlist(lapply(problem$roles, column_named, x)))
  declared <- c(declared, unlist(lapply(made, `[[`, "features")))
  own <- union(intersect(declared, columns), Filter(function(name) is_static(name, problem), columns))
  if (!is.data.frame(problem$static)) return(if (length(own)) own)
  roles <- unlist(lapply(problem$roles[c("subject", "index_time")], column_named, problem$static))
  static <- problem$static[names(problem$static) %in% c(roles, features)]
  if (!is.null(problem$roles$feature) && length(own <- setdiff(own, names(static)))) {
    refuse("The formula's ", quoted(own), " would be static. Put it in the data frame `static`.")
  }
  static
}

is_static <- function(name, problem) {
  is_named <- name %in% problem$asked_for
  if (!is.null(problem$roles$feature)) return(is_named)
  column <- problem$x[[name]]
  is_category <- is.factor(as_labelled_factor(column)) || (is_named && is.character(column))
  if (!is_category) return(FALSE)
  is_time_invariant(as.character(without_labels(column)), subjects_of(problem$x, problem$roles$subject))
}

# Whether each subject has one value, or one row of a matrix, apart from NA.
is_time_invariant <- function(values, subjects) {
  pairs <- stats::na.omit(data.frame(subjects, values))
  !anyDuplicated(unique(pairs)$subjects)
}
