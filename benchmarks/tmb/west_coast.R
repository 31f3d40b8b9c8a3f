# Times the west coast model in TMB, and prints "name value" lines.
# Usage, in a folder with the compiled template: Rscript west_coast.R DATA_FOLDER gradient|fit|first_fit
suppressMessages(library(TMB))
folder <- commandArgs(TRUE)[1]
task <- commandArgs(TRUE)[2]
dyn.load(dynlib("west_coast"))
read <- function(file) read.csv(file.path(folder, file))

catch <- read("catch.csv")
first_year <- catch$year[1]
indices <- read("indices.csv")
indices$number <- match(indices$series, c("icseaf", "glm", "summer", "winter", "nansen")) - 1
indices <- indices[!is.na(indices$number), ]
ages <- lapply(c("trawl", "summer", "winter", "nansen"), function(name) as.matrix(read(paste0("ages_", name, ".csv"))))
ages[[1]][, 4] <- rowSums(ages[[1]][, 2:4])
ages[[1]][, 2:3] <- 0
samples <- do.call(rbind, ages)
weight <- function(age) 0.0055 * (230.3 * (1 - exp(-0.046 * (age + 0.825))))^3.084 / 1000
data <- list(
  C = catch$trawl, w = weight(0:7), wm = weight(0:7 + 0.5), ramp = pmin(1, pmax(0, (catch$year - 1984) / 9)),
  series = indices$number, year = indices$year - first_year, logI = log(indices$value),
  cv = ifelse(is.na(indices$se), 0, indices$se / indices$value),
  source = rep(0:3, sapply(ages, nrow)), age_year = samples[, 1] - first_year,
  obs = samples[, -1] / rowSums(samples[, -1]), dev0 = 1973 - first_year
)
start <- list(
  lK = 7.1, lh = 0.5, lMa = log(0.1), lMb = log(2.8), a50 = c(1.8, 2.6), ld = log(c(0.2, 0.26)),
  s = c(-4, -1, -2, -0.5), sA = 0.2, z = rep(0, 23)
)

fit_once <- function() {
  model <- MakeADFun(data, start, DLL = "west_coast", silent = TRUE)
  fit <- nlminb(model$par, model$fn, model$gr, control = list(iter.max = 2000, eval.max = 3000))
  suppressWarnings(sdreport(model))
  list(model = model, fit = fit)
}
seconds <- function(work) {
  began <- Sys.time()
  work()
  as.numeric(Sys.time() - began, units = "secs")
}

found <- fit_once()
cat("nll", format(found$fit$objective, digits = 10), "\nK", exp(found$fit$par[["lK"]]), "\n")
if (task == "fit") cat("seconds", median(replicate(5, seconds(fit_once))), "\n")
if (task == "gradient") {
  thousand <- function() for (i in 1:1000) found$model$gr(found$fit$par + i * 1e-9)
  cat("seconds", median(replicate(3, seconds(thousand))) / 1000, "\n")
}
