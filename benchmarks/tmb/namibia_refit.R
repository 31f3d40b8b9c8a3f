# The adopted Namibian procedure with TMB refits, on all cores, over data that hakejax's loop generated.
# It does only the refits and the rule: the operating model costs it nothing.
# Usage, in a folder with the compiled template: Rscript namibia_refit.R DATA_FOLDER CORES
suppressMessages(library(TMB))
folder <- commandArgs(TRUE)[1]
cores <- as.integer(commandArgs(TRUE)[2])
dyn.load(dynlib("namibia_refit"))
read <- function(name) unname(as.matrix(read.csv(file.path(folder, paste0(name, ".csv")), header = FALSE)))
vector_of <- function(name) as.vector(read(name))

rows <- read("observations")  # series, year, variance, the first TAC year that may see it
catch <- read("catch")
log_index <- read("log_index")
start <- vector_of("start")  # log K, h, the first TAC year, the previous TAC, and the bounds of log K and h
fixed <- c(
  sapply(c("weight", "fished", "is_cpue", "wm", "fecundity", "half", "strength", "source", "age_year", "survey"), vector_of, simplify = FALSE),
  sapply(c("counted", "S", "obs"), read, simplify = FALSE)
)
years <- start[3] + 0:19
# One tape for each year, holding only the data of that year, shared by all replicates.
models <- lapply(years, function(year) {
  seen <- rows[, 4] <= year
  data <- c(fixed, list(C = catch[1, 1:year], logI = log_index[1, seen], series = rows[seen, 1], year = rows[seen, 2], variance = rows[seen, 3]))
  MakeADFun(data, list(lK = start[1], h = start[2]), DLL = "namibia_refit", silent = TRUE)
})

one_replicate <- function(replicate) {
  estimate <- start[1:2]
  tac <- start[4]
  sapply(seq_along(years), function(step) {
    model <- models[[step]]
    model$env$data$C <- catch[replicate, 1:years[step]]
    model$env$data$logI <- log_index[replicate, rows[, 4] <= years[step]]
    estimate <<- nlminb(estimate, model$fn, model$gr, lower = start[5:6], upper = start[7:8])$par
    found <- model$report(estimate)
    wanted <- 0.5 * tac + 0.5 * 0.9 * (found$now / found$at_msy)^0.7 * found$msy
    tac <<- min(max(wanted, 0.9 * tac), 1.05 * tac)
  })
}

began <- Sys.time()
tacs <- parallel::mclapply(seq_len(nrow(catch)), one_replicate, mc.cores = cores)
cat("seconds", as.numeric(Sys.time() - began, units = "secs"), "\n")
write.table(do.call(rbind, tacs), file.path(folder, "tac.csv"), sep = ",", row.names = FALSE, col.names = FALSE)
