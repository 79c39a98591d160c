# Draws 50 normal values, and prints their mean and sd. Usage: Rscript model.R MU SIGMA SEED
arguments <- as.numeric(commandArgs(trailingOnly = TRUE))
set.seed(arguments[3])
data <- rnorm(50, mean = arguments[1], sd = arguments[2])
cat(format(c(mean(data), sd(data)), digits = 17), "\n")
