# Writes terasvirta.csv: tseries' test on the change in US unemployment. Run from this folder.
library(tseries)
change <- ts(diff(read.csv("../../python/cotrend/data/bundled/us_macro.csv")$unemp))
rows <- lapply(1:4, function(lags) {
  test <- terasvirta.test(change, lag = lags, type = "F")
  data.frame(lags, stat = test$statistic, pvalue = test$p.value, t(test$parameter))
})
write.csv(do.call(rbind, rows), "terasvirta.csv", row.names = FALSE)
