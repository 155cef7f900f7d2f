# Whose value is which: outcomes, groups, weights and folds are matched to subjects here.

# Gives the name of the column as the frame spells it, or NULL.
column_named <- function(name, frame) {
  if (!is.data.frame(frame) || !is.character(name) || length(name) != 1) return(NULL)
  matches <- c(names(frame)[names(frame) %in% name], names(frame)[tolower(names(frame)) %in% tolower(name)])
  if (length(matches)) matches[1]
}

existing_column <- function(name, argument, frames) {
  for (frame in frames) if (length(column <- column_named(name, frame))) return(column)
  refuse(
    "`", argument, "` names the column ", quoted(name), ", which the data lacks. It has ",
    quoted(utils::head(unique(unlist(lapply(frames, names))), 20)), "."
  )
}

# Python explains a frame that has neither the column nor row names.
subjects_of <- function(frame, subject) {
  column <- column_named(subject, frame)
  if (is.null(column)) row.names(frame) else without_labels(frame[[column]])
}

# R writes the double 100000 as 1e+05, and the integer as 100000.
id_texts <- function(ids) {
  texts <- as.character(ids)
  is_short <- grepl("^[0-9](\\.[0-9]+)?e\\+[0-9]+$", texts)
  replace(texts, is_short, sprintf("%.0f", as.numeric(texts[is_short])))
}

# Values with the subject of each, unless they stand in the subjects' order.
# `columns` are those that the user named for them, and `copies` those that were found to hold them.
subject_values <- function(values, subjects = NULL, columns = NULL, copies = NULL, name = columns) {
  parts <- list(values = values, subjects = subjects, columns = columns, copies = copies, name = name)
  structure(parts, class = "fsfc_values")
}

by_subject <- function(values, argument, x, static, subject) {
  if (is.null(values) || inherits(values, "fsfc_values")) return(values)
  values <- settled(as_vector(values))
  if (!is.data.frame(x)) {
    check_names(value_names(values), array_subjects(x), argument)
    return(subject_values(values, value_names(values)))
  }
  frames <- Filter(is.data.frame, list(static, x))
  if (is.character(values) && length(values) == 1) {
    return(values_in_column(values, argument, frames, subject))
  }
  values_beside_frames(values, argument, x, frames, subject)
}

# A column that holds the same values shows whose they are.
values_beside_frames <- function(values, argument, x, frames, subject) {
  readings <- possible_subjects(values, x, frames, subject)
  for (subjects in readings) {
    columns <- unlist(lapply(frames, copies, values, subjects, subject))
    if (length(columns)) return(subject_values(values, subjects, copies = columns))
  }
  subject_values(values, likeliest_subjects(readings, values, subjects_of(x, subject), argument))
}

# A matrix or a data frame of one column stands for that column.
as_vector <- function(values) {
  if (length(dim(values)) != 2 || ncol(values) != 1) return(values)
  if (is.matrix(values)) return(values[, 1])
  stats::setNames(values[[1]], value_names(values))
}

value_names <- function(values) {
  if (is.data.frame(values)) return(if (has_text_row_names(values)) row.names(values))
  if (is.matrix(values)) rownames(values) else names(values)
}

array_subjects <- function(x) {
  if (is.array(x)) rownames(x) else if (is.list(x) && length(x) && is.matrix(x[[1]])) rownames(x[[1]])
}

values_in_column <- function(name, argument, frames, subject) {
  column <- existing_column(name, argument, frames)
  frame <- Find(function(frame) column %in% names(frame), frames)
  subject_values(frame[[column]], subjects_of(frame, subject), column)
}

# Names may be ids. But model.response(), fitted() and their like name their values by row.
possible_subjects <- function(values, x, frames, subject) {
  names <- value_names(values)
  readings <- list(ids = names)
  for (frame in rev(frames)) {
    rows <- rows_in_order(values, frame)
    place <- if (identical(frame, x)) "rows" else "static"
    if (length(rows)) readings[[place]] <- subjects_of(frame, subject)[rows]
  }
  ids <- unique(subjects_of(x, subject))
  if (is.null(names) && length(ids) == NROW(values)) readings$order <- ids
  Filter(length, readings)
}

# Gives the rows of the frame that the values could be for, if they stand in its order.
rows_in_order <- function(values, frame) {
  names <- value_names(values)
  if (!length(names)) return(if (nrow(frame) == NROW(values)) TRUE)
  rows <- match(names, row.names(frame))
  if (!anyNA(rows) && !is.unsorted(rows)) rows
}

# Where no column shows whose the values are, their number and their names must.
likeliest_subjects <- function(readings, values, owners, argument) {
  if (is.null(readings$ids)) return(readings$rows)
  are_ids <- id_texts(readings$ids) %in% id_texts(unique(owners))
  # tapply() and table() name their results by group.
  if (length(dim(values)) == 1) return(readings$ids)
  if (!all(are_ids) && repeats_by_subject(values, readings$rows)) return(readings$rows)
  if (length(readings$rows) == length(owners) && anyDuplicated(owners)) return(readings$rows)
  ids_or_rows(readings, any(are_ids), owners, argument)
}

# Beside a frame with a row for each subject, names may be either. If that would matter, they are refused.
ids_or_rows <- function(readings, has_ids, owners, argument) {
  names <- readings$ids
  for (by_row in Filter(length, list(if (!anyDuplicated(owners)) readings$rows, readings$static))) {
    if (!has_ids) return(by_row)
    if (!identical(id_texts(by_row), id_texts(names))) refuse_row_numbers(argument, names)
  }
  check_names(names, unique(owners), argument)
  names
}

# Values by row repeat within each subject, which values by id would not if they were read so.
repeats_by_subject <- function(values, subjects) {
  if (!anyDuplicated(subjects)) return(FALSE)
  pairs <- stats::na.omit(data.frame(subjects, unclass(as.matrix(values))))
  !anyDuplicated(unique(pairs)$subjects)
}

# Row numbers match some numeric ids by chance, and would give each of those another subject's value.
check_names <- function(names, ids, argument) {
  are_numbers <- length(names) && all(grepl("^[1-9][0-9]*$", names)) && !is.unsorted(as.numeric(names))
  if (are_numbers && length(names) == length(ids) && !setequal(names, id_texts(ids))) {
    refuse_row_numbers(argument, names)
  }
}

refuse_row_numbers <- function(argument, names) {
  refuse(
    "The names of `", argument, "` (", quoted(utils::head(names, 3)), ", ...) may be row numbers, as those ",
    "of model.response() are, and not ids. Put the values in a column of the data, and name that column."
  )
}

# Gives the columns of a frame that hold these very values, each for its subject.
copies <- function(frame, values, subjects, subject) {
  if (inherits(values, "Surv") || is.data.frame(values) || is.matrix(values)) {
    return(copies_of_events(frame, values, subjects, subject))
  }
  own <- subjects_of(frame, subject)
  rows <- if (identical(own, subjects)) seq_along(own) else match(id_texts(own), id_texts(subjects))
  texts <- function(column, rows) as.character(without_labels(taken(column, rows)))
  agrees <- function(column, part) {
    is.atomic(column) && NCOL(column) == 1 && identical(texts(column, part), texts(values, rows[part]))
  }
  shared <- which(!is.na(rows))
  if (length(unique(texts(values, rows[shared]))) < 2) return(NULL)
  candidates <- Filter(function(column) agrees(column, utils::head(shared, 20)), as.list(frame))
  setdiff(names(Filter(function(column) agrees(column, shared), candidates)), column_named(subject, frame))
}

# Surv() recodes its events, so a column is theirs if it settles them and has few values.
copies_of_events <- function(frame, values, subjects, subject) {
  parts <- if (is.data.frame(values)) values else as.data.frame(unclass(values))
  found <- unlist(lapply(parts, copies, frame = frame, subjects = subjects, subject = subject))
  if (!inherits(values, "Surv") || !length(found)) return(unname(found))
  events <- parts$status[match(id_texts(subjects_of(frame, subject)), id_texts(subjects))]
  settles <- function(column) {
    if (!is.atomic(column) || NCOL(column) != 1) return(FALSE)
    pairs <- stats::na.omit(data.frame(code = as.character(without_labels(column)), events))
    codes <- unique(pairs$code)
    length(codes) %in% 2:5 && nrow(pairs) > nrow(frame) / 2 && nrow(unique(pairs)) == length(codes)
  }
  union(found, names(Filter(settles, as.list(frame))))
}

as_subject_values <- function(found, argument, parts = list(value = found$values)) {
  if (is.null(found)) return(NULL)
  list(
    columns = lapply(parts, as_column, paste0("`", argument, "`")),
    name = if (length(found$name) == 1) found$name,
    subjects = if (!is.null(found$subjects)) as_column(found$subjects, "The column of subjects")
  )
}
