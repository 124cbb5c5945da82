# The peers, as a server: each line of standard input is a JSON request, and gets one line back.
# Only the work itself is timed. Loading, compiling and reading the data are not.
suppressMessages({
  library(jomo)
  library(jsonlite)
  library(nlme)
  library(pan)
  library(TMB)
})
options(warn = -1)
model <- commandArgs(trailingOnly = TRUE)[1]
dyn.load(dynlib(model))
invisible(openmp(1, DLL = basename(model)))

fit_tmb <- function(arm) {
  units <- c(sd(arm$cost), sd(arm$qaly))
  cost <- arm$cost / units[1]
  effect <- (arm$qaly - mean(arm$qaly)) / units[2]
  cluster <- match(arm$cluster, unique(arm$cluster))
  clusters <- max(cluster)
  # Moment estimates to start from.
  spread <- function(y) {
    means <- ave(y, cluster)
    within <- sum((y - means)^2) / (length(y) - clusters)
    c(within, max(var(y) - within, 0.01))
  }
  u <- spread(cost)
  w <- spread(effect)
  start <- list(
    beta = mean(cost), log_shape = log((mean(cost)^2 + u[2]) / u[1]), intercept = 0,
    alpha = cor(cost, effect), log_sigma = log(w[1]) / 2, cholesky = c(sqrt(u[2]), 0, sqrt(w[2])),
    z1 = numeric(clusters), z2 = numeric(clusters)
  )
  data <- list(cost = cost, effect = effect, cluster = cluster - 1L, centre = mean(cost))
  objective <- MakeADFun(data, start, random = c("z1", "z2"), DLL = basename(model), silent = TRUE)
  best <- nlminb(objective$par, objective$fn, objective$gr)
  report <- sdreport(objective, best$par)
  FreeADFun(objective)
  list(
    means = unname(report$value) * units + c(0, mean(arm$qaly)), errors = report$sd * units,
    covariance = report$cov * outer(units, units)
  )
}

fit_nlme <- function(arm) {
  y <- scale(cbind(arm$cost, arm$qaly))
  long <- data.frame(
    y = as.vector(t(y)), outcome = factor(rep(1:2, nrow(arm))),
    cluster = rep(arm$cluster, each = 2), person = rep(seq_len(nrow(arm)), each = 2)
  )
  fit <- lme(
    y ~ 0 + outcome, long, random = ~ 0 + outcome | cluster, method = "ML",
    weights = varIdent(form = ~ 1 | outcome),
    correlation = corSymm(cor(y)[1, 2], form = ~ 1 | cluster / person),
    control = lmeControl(returnObject = TRUE, apVar = FALSE)
  )
  units <- attr(y, "scaled:scale")
  list(
    means = unname(fixef(fit)) * units + attr(y, "scaled:center"),
    errors = unname(sqrt(diag(vcov(fit)))) * units
  )
}

# The imputation model: the responses that are named, or else log cost and effect, on the
# auxiliaries. All are standardised.
standardised <- function(arm, request) {
  y <- if (is.null(request$responses)) cbind(log(arm$cost), arm$qaly) else arm[request$responses]
  list(
    y = scale(y), x = cbind(1, scale(arm[request$auxiliary])),
    cluster = match(arm$cluster, unique(arm$cluster))
  )
}

run_pan <- function(d, iterations, seed, start = NULL) {
  prior <- list(a = 2, Binv = diag(2), c = 2, Dinv = diag(2))
  call <- list(d$y, d$cluster, d$x, seq_len(ncol(d$x)), 1, prior, seed, iterations)
  do.call(pan, c(call, if (!is.null(start)) list(start = start)))
}

run_jomo <- function(d, iterations) {
  y <- as.data.frame(d$y)
  chain <- jomo1rancon.MCMCchain(y, d$x, clus = d$cluster, nburn = iterations, output = 0)
  list(beta = chain$collectbeta, sigma = chain$collectomega, psi = chain$collectcovu)
}

# A row for each function of the parameters that crtcea monitors, in its order.
monitored <- function(chain) {
  # For each response, its spread and then its correlations with those before it.
  by_response <- function(v, spread) {
    do.call(rbind, lapply(seq_len(dim(v)[1]), function(a) {
      correlations <- lapply(seq_len(a - 1), function(b) v[a, b, ] / sqrt(v[a, a, ] * v[b, b, ]))
      do.call(rbind, c(list(spread(a)), correlations))
    }))
  }
  log_sd <- function(a) log(chain$sigma[a, a, ]) / 2
  root_icc <- function(a) sqrt(chain$psi[a, a, ] / (chain$psi[a, a, ] + chain$sigma[a, a, ]))
  rbind(
    matrix(chain$beta, ncol = dim(chain$beta)[3]), by_response(chain$sigma, log_sd),
    by_response(chain$psi, root_icc)
  )
}

impute_and_fit <- function(arm, request) {
  d <- standardised(arm, request)
  chain <- run_pan(d, request$burn_in, 1)
  fits <- lapply(seq_len(request$imputations), function(k) {
    chain <<- run_pan(d, request$spacing, k + 1, chain$last)
    y <- t(t(chain$y) * attr(d$y, "scaled:scale") + attr(d$y, "scaled:center"))
    fit_tmb(data.frame(cost = exp(y[, 1]), qaly = y[, 2], cluster = arm$cluster))
  })
  means <- t(sapply(fits, `[[`, "means"))
  within <- Reduce(`+`, lapply(fits, `[[`, "covariance")) / length(fits)
  total <- within + (1 + 1 / length(fits)) * cov(means)
  list(means = colMeans(means), errors = sqrt(diag(total)))
}

tasks <- list(
  tmb = function(arm, request) fit_tmb(arm),
  nlme = function(arm, request) fit_nlme(arm),
  pan = function(arm, request) run_pan(standardised(arm, request), request$iterations, 1),
  jomo = function(arm, request) run_jomo(standardised(arm, request), request$iterations),
  route = impute_and_fit
)

input <- file("stdin", "r")
while (length(line <- readLines(input, 1))) {
  request <- fromJSON(line)
  frame <- read.csv(request$file)
  frame <- frame[order(frame$cluster), ] # pan needs its clusters together.
  arms <- split(frame, factor(frame$arm, c("control", "treatment")))
  set.seed(1)
  gc()
  began <- Sys.time()
  answers <- unname(lapply(arms, tasks[[request$task]], request))
  seconds <- as.numeric(Sys.time() - began, units = "secs")
  if (request$task %in% c("pan", "jomo")) answers <- lapply(answers, monitored)
  cat("ANSWER", toJSON(list(seconds = seconds, arms = answers), auto_unbox = TRUE, digits = 10), "\n")
  flush(stdout())
}
