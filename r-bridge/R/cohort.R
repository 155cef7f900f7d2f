# What every function that learns from data sends to Python.

as_cohort <- function(x, y, roles, static, groups, weights = NULL) {
  if (is.null(y)) refuse("`y` must hold the labels, or name their column.")
  given <- list(y = labels_or_column(y, x, static), groups = groups, weights = weights)
  found <- Map(by_subject, given, names(given), list(x), list(static), list(roles$subject))
  # An outcome must never be among the features.
  used <- setdiff(unlist(lapply(found, `[[`, "column")), column_named(roles$subject, x))
  if (is.data.frame(x)) x <- without(x, used)
  if (is.data.frame(static)) static <- without(static, used)
  if (is.character(static) && any(tolower(static) %in% tolower(used))) {
    refuse("`static` names a column that is the outcome, the groups or the weights. Take it out.")
  }
  list(
    labels = found$y$values,
    cohort = c(
      list(data = as_data(x, static), roles = roles),
      Map(as_subject_values, found, names(found))
    )
  )
}

without <- function(frame, names) {
  frame[tolower(names(frame)) %in% tolower(names)] <- NULL
  frame
}

# Gives the name of the column as the frame spells it, or NULL.
column_named <- function(name, frame) {
  if (!is.data.frame(frame) || !is.character(name) || length(name) != 1) return(NULL)
  matches <- c(names(frame)[names(frame) %in% name], names(frame)[tolower(names(frame)) %in% tolower(name)])
  if (length(matches)) matches[1]
}

# Gives the values, and the subject of each unless they stand in the subjects' order.
by_subject <- function(values, argument, x, static, subject) {
  if (is.null(values)) return(NULL)
  values <- as_vector(values)
  if (!is.data.frame(x)) return(list(values = values, subjects = names(values)))
  if (is.character(values) && length(values) == 1) {
    return(values_in_column(values, argument, x, static, subject))
  }
  is_by_row <- is.null(names(values)) && NROW(values) == nrow(x)
  list(values = values, subjects = if (is_by_row) subjects_of(x, subject) else names(values))
}

# A matrix or a data frame of one column stands for that column.
as_vector <- function(values) {
  if (length(dim(values)) != 2 || ncol(values) != 1) return(values)
  if (is.matrix(values)) return(values[, 1])
  stats::setNames(values[[1]], if (has_text_row_names(values)) row.names(values))
}

# Labels given as visits$outcome mean that column, which must not stay behind as a feature.
labels_or_column <- function(y, x, static) {
  for (frame in Filter(is.data.frame, list(static, x))) {
    is_same <- vapply(frame, identical, NA, y)
    if (any(is_same)) return(names(frame)[is_same][1])
  }
  y
}

values_in_column <- function(name, argument, x, static, subject) {
  for (frame in list(static, x)) {
    column <- column_named(name, frame)
    if (!is.null(column)) {
      return(list(values = frame[[column]], subjects = subjects_of(frame, subject), column = column))
    }
  }
  refuse(
    "`", argument, "` names the column ", quoted(name), ", which the data lacks. It has ",
    quoted(utils::head(union(names(x), names(static)), 20)), "."
  )
}

# Python explains a frame that has neither the column nor row names.
subjects_of <- function(frame, subject) {
  column <- column_named(subject, frame)
  if (is.null(column)) row.names(frame) else frame[[column]]
}

as_subject_values <- function(found, argument) {
  if (is.null(found)) return(NULL)
  list(
    values = as_column(found$values, paste0("`", argument, "`")),
    subjects = if (!is.null(found$subjects)) as_column(found$subjects, "The column of subjects")
  )
}

# Without a seed, R's own generator decides, so that set.seed() makes a fit repeatable.
as_settings <- function(preset, seed, options) {
  if (length(options) && (is.null(names(options)) || !all(nzchar(names(options))))) {
    refuse("Give each option by name, as in n_components = 3.")
  }
  if (anyDuplicated(names(options))) {
    refuse("The option ", quoted(names(options)[duplicated(names(options))]), " is given twice.")
  }
  if (is.null(seed)) seed <- sample.int(.Machine$integer.max, 1)
  list(preset = preset, seed = as_option(seed, "seed"), options = as_options(options))
}

as_options <- function(options) {
  if (length(options)) Map(as_option, options, names(options))
}

as_option <- function(value, name) {
  if (is.null(value)) return(NULL)
  if (inherits(value, "fsfc_smoother")) return(list(smoother = as_options(unclass(value))))
  if (is.list(value) && all(lengths(value) == 1)) value <- unlist(value)
  list(column = as_column(value, paste0("`", name, "`")), names = names(value))
}
