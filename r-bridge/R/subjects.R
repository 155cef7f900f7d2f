# Matching outcomes, groups, weights and folds to subjects.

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

# Values with the subject of each, unless they stand in the subjects' order, and for a status their `times`.
# `columns` are those that the user named for them, and `copies` those that were found to hold them.
subject_values <- function(values, subjects = NULL, columns = NULL, copies = NULL, name = columns,
                           times = NULL) {
  parts <- list(values = values, subjects = subjects, columns = columns, copies = copies, name = name)
  structure(c(parts, list(times = times)), class = "fsfc_values")
}

by_subject <- function(values, argument, x, static, subject) {
  if (is.null(values) || inherits(values, "fsfc_values")) return(values)
  values <- as_base(as_vector(values))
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

# Of the possible matchings to subjects, takes one under which a column of the data equals the values.
values_beside_frames <- function(values, argument, x, frames, subject) {
  matchings <- possible_subjects(values, x, frames, subject)
  for (subjects in matchings) {
    columns <- unlist(lapply(frames, equal_columns, values, subjects, subject))
    if (length(columns)) return(subject_values(values, subjects, copies = columns))
  }
  subject_values(values, likeliest_subjects(matchings, values, subjects_of(x, subject), argument))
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

# Lists the ways to match values to subjects. Names may be ids, or row names as model.response() gives.
possible_subjects <- function(values, x, frames, subject) {
  names <- value_names(values)
  matchings <- list(ids = names)
  for (frame in rev(frames)) {
    rows <- rows_in_order(values, frame)
    place <- if (identical(frame, x)) "rows" else "static"
    if (length(rows)) matchings[[place]] <- subjects_of(frame, subject)[rows]
  }
  ids <- unique(subjects_of(x, subject))
  if (is.null(names) && length(ids) == NROW(values)) matchings$order <- ids
  Filter(length, matchings)
}

# Gives the rows of the frame that the values could be for, if they stand in its order.
rows_in_order <- function(values, frame) {
  names <- value_names(values)
  if (!length(names)) return(if (nrow(frame) == NROW(values)) TRUE)
  rows <- match(names, row.names(frame))
  if (!anyNA(rows) && !is.unsorted(rows)) rows
}

# Where no column equals the values, chooses a matching from their number and their names.
likeliest_subjects <- function(matchings, values, row_subjects, argument) {
  if (is.null(matchings$ids)) return(matchings$rows)
  are_ids <- id_texts(matchings$ids) %in% id_texts(unique(row_subjects))
  # tapply() and table() name their results by group.
  if (length(dim(values)) == 1) return(matchings$ids)
  if (!all(are_ids) && repeats_by_subject(values, matchings$rows)) return(matchings$rows)
  if (length(matchings$rows) == length(row_subjects) && anyDuplicated(row_subjects)) return(matchings$rows)
  ids_or_rows(matchings, any(are_ids), row_subjects, argument)
}

# Beside a frame with a row for each subject, names may be either. If that would matter, they are refused.
ids_or_rows <- function(matchings, has_ids, row_subjects, argument) {
  names <- matchings$ids
  for (by_row in Filter(length, list(if (!anyDuplicated(row_subjects)) matchings$rows, matchings$static))) {
    if (!has_ids) return(by_row)
    if (!identical(id_texts(by_row), id_texts(names))) refuse_row_numbers(argument, names)
  }
  check_names(names, unique(row_subjects), argument)
  names
}

# Values that are named by row are constant within each subject. Values named by id, if read by row, are not.
repeats_by_subject <- function(values, subjects) {
  anyDuplicated(subjects) > 0 && is_time_invariant(unclass(as.matrix(values)), subjects)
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
equal_columns <- function(frame, values, subjects, subject) {
  if (inherits(values, "Surv") || is.data.frame(values) || is.matrix(values)) {
    return(event_columns(frame, values, subjects, subject))
  }
  own <- subjects_of(frame, subject)
  rows <- if (identical(own, subjects)) seq_along(own) else match(id_texts(own), id_texts(subjects))
  texts <- function(column, rows) as.character(without_labels(take_rows(column, rows)))
  agrees <- function(column, part) {
    is.atomic(column) && NCOL(column) == 1 && identical(texts(column, part), texts(values, rows[part]))
  }
  shared <- which(!is.na(rows))
  if (length(unique(texts(values, rows[shared]))) < 2) return(NULL)
  candidates <- Filter(function(column) agrees(column, utils::head(shared, 20)), as.list(frame))
  setdiff(names(Filter(function(column) agrees(column, shared), candidates)), column_named(subject, frame))
}

# Surv() recodes its events, so a column counts as their copy if it has few values and determines them.
event_columns <- function(frame, values, subjects, subject) {
  parts <- if (is.data.frame(values)) values else as.data.frame(unclass(values))
  found <- unlist(lapply(parts, equal_columns, frame = frame, subjects = subjects, subject = subject))
  if (!inherits(values, "Surv") || !length(found)) return(unname(found))
  events <- parts$status[match(id_texts(subjects_of(frame, subject)), id_texts(subjects))]
  determines <- function(column) {
    if (!is.atomic(column) || NCOL(column) != 1) return(FALSE)
    pairs <- stats::na.omit(data.frame(code = as.character(without_labels(column)), events))
    codes <- unique(pairs$code)
    length(codes) %in% 2:5 && nrow(pairs) > nrow(frame) / 2 && nrow(unique(pairs)) == length(codes)
  }
  union(found, names(Filter(determines, as.list(frame))))
}

as_subject_values <- function(found, argument, parts = list(value = found$values)) {
  if (is.null(found)) return(NULL)
  list(
    columns = lapply(parts, as_column, paste0("`", argument, "`")),
    name = if (length(found$name) == 1) found$name,
    subjects = if (!is.null(found$subjects)) as_column(found$subjects, "The column of subjects")
  )
}
