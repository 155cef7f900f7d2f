# R's data as the plain lists that pyfsfc/r/values.py reads. Every kind of NA is settled here.

as_data <- function(x, static = NULL) {
  if (is.data.frame(x)) {
    return(list(table = as_table(x), static = if (is.data.frame(static)) as_table(static) else static))
  }
  if (!is.null(static)) refuse("`static` goes with a data frame of visits, and `x` is not one.")
  if (is.array(x)) return(as_array(x))
  if (is.list(x) && !inherits(x, "fd")) return(as_curve_list(x))
  refuse(
    "The data must be a data frame, an array (subjects, features, times), or a named list with a matrix ",
    "or an fd object for each feature, such as list(height = curves). It is of class ", quoted(class(x)), "."
  )
}

as_table <- function(frame) {
  list(
    names = names(frame),
    columns = unname(Map(as_table_column, frame, paste("Column", vapply(names(frame), quoted, "")))),
    row_names = if (.row_names_info(frame) > 0) row.names(frame),
    has_text_row_names = has_text_row_names(frame)
  )
}

# A matrix among the columns holds a curve in each row.
as_table_column <- function(column, what) {
  if (is.data.frame(column)) column <- as.matrix(column)
  if (!is.matrix(column) || ncol(column) < 2 || !(is.numeric(column) || is.logical(column))) {
    return(as_column(column, what))
  }
  list(kind = "matrix", values = matrix(as.numeric(column), nrow(column)), labels = colnames(column))
}

has_text_row_names <- function(frame) {
  is.character(attr(frame, "row.names"))
}

as_column <- function(column, what) {
  if (inherits(column, "POSIXlt")) column <- as.POSIXct(column)
  if (!is.atomic(column) || NCOL(column) != 1 || is.complex(column) || is.raw(column)) {
    refuse(what, " must be a plain vector of numbers, text, logicals, dates or a factor.")
  }
  if (is.factor(column)) {
    # Exclusion turns a level that is NA into a missing value.
    column <- factor(column, levels(column), exclude = NA)
    return(list(kind = "factor", values = as.integer(column), levels = levels(column)))
  }
  kind <- column_kind(column)
  list(kind = kind, values = switch(kind,
    text = as.character(column),
    date = as.numeric(column) * if (inherits(column, "Date")) 86400 else 1,
    duration = as.numeric(column, units = "secs"),
    as.numeric(unclass(column))
  ))
}

column_kind <- function(column) {
  # A double cannot hold every integer64.
  matches <- c(
    text = is.character(column) || inherits(column, "integer64"),
    date = inherits(column, c("Date", "POSIXct")),
    duration = inherits(column, "difftime"),
    logical = is.logical(column),
    number = TRUE
  )
  names(which(matches))[1]
}

as_array <- function(x) {
  if (!is.numeric(x) && !is.logical(x)) refuse("The array must hold numbers, not ", typeof(x), ".")
  if (length(dim(x)) != 3) {
    refuse(
      "The array has ", length(dim(x)), " dimensions, but needs three: subjects, features and times. ",
      "For a matrix with one feature's curves as rows, give list(name = matrix)."
    )
  }
  labels <- dimnames(x)
  list(array = x + 0, subjects = labels[[1]], features = labels[[2]], times = as_times(labels[[3]]))
}

# Names that are all numbers are times. Others, such as V1 and V2, stand for even steps.
as_times <- function(labels) {
  times <- suppressWarnings(as.numeric(labels))
  if (length(times) && all(is.finite(times))) times
}

as_curve_list <- function(x) {
  if (!length(x) || is.null(names(x)) || !all(nzchar(names(x))) || anyNA(names(x))) {
    refuse("Give each element of the list its feature's name, as in list(height = a, weight = b).")
  }
  list(features = names(x), curves = unname(Map(as_curves, x, names(x))))
}

as_curves <- function(curves, name) {
  if (inherits(curves, "fd")) return(fda_sample(curves, name))
  if (is.data.frame(curves)) curves <- as.matrix(curves)
  if (!is.matrix(curves) || !(is.numeric(curves) || is.logical(curves))) {
    refuse("Feature ", quoted(name), " must be an fd object, or a matrix of numbers with a row a subject.")
  }
  list(values = curves + 0, subjects = rownames(curves), times = as_times(colnames(curves)))
}
