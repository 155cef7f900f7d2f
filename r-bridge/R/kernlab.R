# The only code that calls kernlab.

# `codes` number the classes from 1. The model comes back as bytes, which Python can pickle.
kernlab_fit <- function(x, codes, seed) {
  explain <- function(condition) {
    if (anyNA(with_seed(seed, kernlab::sigest(x, scaled = FALSE)))) {
      stop("ksvm cannot choose a kernel width: the subjects that it sampled are alike. Try another seed.")
    }
    stop(condition)
  }
  # A factor, since ksvm would take numbers for a regression.
  model <- tryCatch(with_seed(seed, kernlab::ksvm(x, factor(codes), kernel = "rbfdot")), error = explain)
  list(model = serialize(model, NULL), sigma = kernlab::kpar(kernlab::kernelf(model))$sigma)
}

# Gives a column for each pair of classes, positive for the later of the two.
kernlab_decisions <- function(model, x) {
  kernlab::predict(unserialize(model), x, type = "decision")
}

# Runs `code` as a new R session would after set.seed(seed), and leaves the caller's generator as it was.
with_seed <- function(seed, code) {
  keeping_generator({
    set.seed(seed, kind = "default", normal.kind = "default", sample.kind = "default")
    code
  })
}

keeping_generator <- function(code) {
  home <- globalenv()
  state <- home$.Random.seed
  on.exit({
    home[[".Random.seed"]] <- state
    if (is.null(state)) rm(".Random.seed", envir = home)
  })
  code
}
