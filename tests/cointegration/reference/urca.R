# Reference values from urca 1.3-3. In this folder: Rscript urca.R > urca.csv
library(urca)
macro <- read.csv("../../../python/cotrend/data/bundled/us_macro.csv")
y <- with(macro, cbind(cons = 100 * log(realcons), inv = 100 * log(realinv),
                       gdp = 100 * log(realgdp), tbilrate = tbilrate))
put <- function(key, values) {
  values <- as.matrix(values)
  cat(key, nrow(values), sprintf("%.11g", t(values)), sep = ",")
  cat("\n")
}
cases <- c("restricted-const" = "const", "const" = "none", "restricted-trend" = "trend")
for (name in names(cases)) {
  fit <- ca.jo(y, type = "trace", ecdet = cases[[name]], K = 3, spec = "transitory", season = 4)
  put(paste0(name, "/trace"), rev(fit@teststat))
  H <- diag(nrow(fit@V))[, -3]
  H[3, 1:2] <- -1
  test <- blrtest(fit, H, r = 2)
  put(paste0(name, "/test_beta"), c(test@teststat, test@pval))
  test <- alrtest(fit, diag(4)[, 2:3], r = 2)
  put(paste0(name, "/weak_exogeneity"), c(test@teststat, test@pval))
}
fit <- ca.jo(y, ecdet = "none", K = 3, spec = "longrun")
put("long_run/gamma", fit@GAMMA[, -1])
put("long_run/pi", fit@PI)
