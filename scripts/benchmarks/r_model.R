two_groups <- function(delta) list(rnorm(30, delta), rnorm(30))

p_value <- function(x, y) t.test(x, y)$p.value

nothing <- function(x, y) 0.5

# The memory that R's process holds, on Linux, after a call like any other.
with_memory <- function(x, y) {
  list(pvalue = p_value(x, y), pages = scan("/proc/self/statm", n = 2, quiet = TRUE)[2])
}
