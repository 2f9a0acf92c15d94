# Run farringtonFlexible for alerts.py, on the last months of each column of a table of counts.
#
#     Rscript farrington.R COUNTS.csv OUT.csv MONTHS YEARS WINDOW PERIODS
#
# The settings are those of Noufaily et al. (2013), with months in place of weeks.

suppressPackageStartupMessages(library(surveillance))

arguments <- commandArgs(trailingOnly = TRUE)
counts <- as.matrix(read.csv(arguments[1]))
numbers <- setNames(as.integer(arguments[3:6]), c("months", "years", "window", "periods"))

control <- list(
  range = tail(seq_len(nrow(counts)), numbers[["months"]]),
  b = numbers[["years"]],
  w = numbers[["window"]],
  noPeriods = numbers[["periods"]],
  pastWeeksNotIncluded = 0,  # a planted rise lasts one month, so no earlier one need be hidden
  weightsThreshold = 2.58,
  pThresholdTrend = 1,
  thresholdMethod = "nbPlugin",
  limit54 = c(0, 1),  # judge small counts too
  glmWarnings = FALSE
)
found <- farringtonFlexible(sts(counts, frequency = 12), control)@control

write.csv(
  data.frame(mean = c(found$mu0Vector), dispersion = c(found$phiVector), p = c(found$pvalue)),
  arguments[2],
  row.names = FALSE
)
