# `write` puts SAM's own North Sea cod, data and configuration, in the working folder. `fit N` fits those files N times.
suppressMessages(library(stockassessment))
arguments <- commandArgs(trailingOnly = TRUE)

if (arguments[1] == "write") {
  data(nscodData)
  data(nscodConf)
  write.data.files(nscodData)
  saveConf(nscodConf, "conf.cfg")
  quit()
}

table <- function(name) read.ices(list.files(pattern = paste0("^", name, "(_[0-9]+)?[.]dat$")))
data <- setup.sam.data(
  surveys = table("survey"), residual.fleets = table("cn"), prop.mature = table("mo"),
  stock.mean.weight = table("sw"), catch.mean.weight = table("cw"), dis.mean.weight = table("dw"),
  land.mean.weight = table("lw"), prop.f = table("pf"), prop.m = table("pm"), natural.mortality = table("nm"),
  land.frac = table("lf")
)
configuration <- loadConf(data, "conf.cfg")
start <- defpar(data, configuration)
seconds <- numeric()
sink(nullfile())
for (round in seq_len(as.integer(arguments[2]))) {
  seconds[round] <- system.time(fit <- sam.fit(data, configuration, start, newtonsteps = 0, silent = TRUE))[["elapsed"]]
}
sink()

last <- max(which(names(fit$sdrep$value) == "logssb"))
cat(sprintf("%s %.10g\n", c("seconds", "nll", "ssb", "ssb_cv"),
            c(median(seconds), fit$opt$objective, exp(fit$sdrep$value[last]), fit$sdrep$sd[last])), sep = "")
