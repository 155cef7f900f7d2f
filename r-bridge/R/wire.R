# The bytes that cross between R and Python. pyfsfc/r_engine/wire.py is the other end, and describes them.
# This file, answer.R, fda.R and kernlab.R also run outside the package, when Python starts R.
# They may use base R and each other, and nothing else of the package.

wire_tags <- c(null = 0L, numbers = 1L, flags = 2L, text = 3L, bytes = 4L, record = 5L, sequence = 6L)

encode <- function(value) {
  stream <- rawConnection(raw(), "wb")
  on.exit(close(stream))
  write_value(value, stream)
  rawConnectionValue(stream)
}

decode <- function(bytes) {
  stream <- rawConnection(bytes, "rb")
  on.exit(close(stream))
  read_value(stream)
}

write_value <- function(value, stream) {
  begin <- function(tag, ...) writeBin(as.integer(c(wire_tags[[tag]], ...)), stream, endian = "little")
  if (is.null(value)) {
    begin("null")
  } else if (is.raw(value)) {
    begin("bytes", length(value))
    writeBin(value, stream)
  } else if (is.character(value)) {
    begin("text")
    write_value(is.na(as.vector(value)), stream)
    write_value(writeBin(as_utf8(as.vector(value)), raw(), useBytes = TRUE), stream)
  } else if (is.list(value) && !is.null(names(value))) {
    begin("record")
    write_value(names(value), stream)
    write_value(unname(as.list(value)), stream)
  } else if (is.list(value)) {
    begin("sequence", length(value))
    for (item in value) write_value(item, stream)
  } else {
    shape <- if (is.null(dim(value))) length(value) else dim(value)
    begin(if (is.logical(value)) "flags" else "numbers", length(shape), shape)
    writeBin(as.double(value), stream, endian = "little")
  }
}

# In the C locale, R would spoil unmarked text that is UTF-8 already.
as_utf8 <- function(text) {
  is_ready <- Encoding(text) == "unknown" & validUTF8(text)
  text[!is_ready] <- enc2utf8(text[!is_ready])
  text
}

read_value <- function(stream) {
  counts <- function(n = 1L) readBin(stream, "integer", n, endian = "little")
  tag <- names(wire_tags)[counts() + 1L]
  switch(tag,
    null = NULL,
    bytes = readBin(stream, "raw", counts()),
    text = read_text(stream),
    record = {
      keys <- read_value(stream)
      structure(read_value(stream), names = keys)
    },
    sequence = lapply(seq_len(counts()), function(position) read_value(stream)),
    {
      shape <- counts(counts())
      values <- readBin(stream, "double", prod(shape), endian = "little")
      values[is.nan(values)] <- NA
      if (tag == "flags") values <- as.logical(values)
      if (length(shape) > 1L) dim(values) <- shape
      values
    }
  )
}

read_text <- function(stream) {
  is_missing <- read_value(stream)
  text <- readBin(read_value(stream), "character", length(is_missing))
  Encoding(text) <- "UTF-8"
  text[is_missing] <- NA
  text
}
