# Rscript soft_impute.R FOLDER ROWS COLS WEIGHT RANK ITERATIONS
# Fits FOLDER/entries (all rows, all columns, all values, as doubles), writes the factors there, prints the seconds.
arguments <- commandArgs(trailingOnly = TRUE)
folder <- arguments[1]
numbers <- as.numeric(arguments[-1])
suppressMessages(library(softImpute))
path <- file.path(folder, "entries")
entries <- matrix(readBin(path, "double", file.size(path) / 8), ncol = 3)
x <- as(sparseMatrix(entries[, 1] + 1, entries[, 2] + 1, x = entries[, 3], dims = numbers[1:2]), "Incomplete")
set.seed(1)
seconds <- system.time(
  fit <- suppressWarnings(softImpute(x, lambda = numbers[3], rank.max = numbers[4], maxit = numbers[5], type = "als"))
)[["elapsed"]]
writeBin(as.vector(fit$d * t(fit$u)), file.path(folder, "left"))
writeBin(as.vector(t(fit$v)), file.path(folder, "right"))
cat(seconds)
