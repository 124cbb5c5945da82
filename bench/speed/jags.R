# Times JAGS on the paper's Gamma model, with crtcea's priors. against_jags.py calls it:
#
#   Rscript jags.R TRIAL.csv FORM ITERATIONS DRAWS.csv
#
# It prints the seconds of sampling alone, without compiling or warming up.
suppressMessages(library(rjags))
load.module("glm", quiet = TRUE)
arguments <- commandArgs(TRUE)
trial <- read.csv(arguments[1])
iterations <- as.integer(arguments[3])

# Whatever a cluster's people share is computed once, and the cost is centred beforehand.
people <- "
  for (i in 1:n) {
    cost[i] ~ dgamma(shape, rate[cluster[i]])
    effect[i] ~ dnorm(w[cluster[i]] + alpha * centred[i], precision)
  }"
# The likelihood reduced by hand to cluster means and pooled sums, as crtcea reduces it.
sums <- "
  for (j in 1:k) {
    mean_cost[j] ~ dgamma(size[j] * shape, size[j] * rate[j])
    mean_effect[j] ~ dnorm(w[j] + alpha * (mean_cost[j] - centre), size[j] * precision)
    normaliser[j] <- loggam(size[j] * shape) - size[j] * loggam(shape)
  }
  squares <- effect_squares - 2 * alpha * products + alpha^2 * cost_squares
  zero ~ dpois(1e5 - sum(normaliser) - shape * log_shares + ((n - k) * q + squares * precision) / 2)"
# Hierarchical centring suits clusters that differ much, and the other form those that do not.
centred <- "
  for (j in 1:k) {
    mu[j] ~ dnorm(beta, sigma_u^-2)
    w[j] ~ dnorm(gamma + rho * sigma_w / sigma_u * (mu[j] - beta), 1 / (sigma_w^2 * (1 - rho^2)))
    rate[j] <- shape / max(mu[j], 1e-8)
  }"
uncentred <- "
  for (j in 1:k) {
    z1[j] ~ dnorm(0, 1)
    z2[j] ~ dnorm(0, 1)
    w[j] <- gamma + sigma_w * (rho * z1[j] + sqrt(1 - rho^2) * z2[j])
    rate[j] <- shape / max(beta + sigma_u * z1[j], 1e-8)
  }"
priors <- "
  beta ~ dnorm(centre, 2.5^-2)
  d ~ dnorm(2 * log(centre), 1 / 4)
  shape <- exp(d)
  q ~ dnorm(0, 1 / 4)
  precision <- exp(-q)
  gamma ~ dnorm(0, 2.5^-2)
  alpha ~ dnorm(0, 2.5^-2)
  sigma_u ~ dt(0, 0.25^-2, 3) T(0,)
  sigma_w ~ dt(0, 0.25^-2, 3) T(0,)
  rho ~ dunif(-1, 1)"
parts <- switch(arguments[2], centred = c(people, centred), uncentred = c(people, uncentred),
                sums = c(sums, centred))

seconds <- 0
draws <- sapply(c("control", "treatment"), function(arm) {
  d <- trial[trial$arm == arm, ]
  spread <- function(x) sqrt(mean((x - mean(x))^2))
  cost <- d$cost / spread(d$cost)
  effect <- (d$qaly - mean(d$qaly)) / spread(d$qaly)
  cluster <- as.integer(factor(d$cluster))
  within <- function(x) x - ave(x, cluster)
  data <- list(
    n = nrow(d), k = max(cluster), cluster = cluster, cost = cost, effect = effect,
    centre = mean(cost), centred = cost - mean(cost), size = tabulate(cluster), zero = 0,
    mean_cost = as.vector(tapply(cost, cluster, mean)),
    mean_effect = as.vector(tapply(effect, cluster, mean)),
    log_shares = sum(log(cost / ave(cost, cluster, FUN = sum))),
    cost_squares = sum(within(cost)^2), effect_squares = sum(within(effect)^2),
    products = sum(within(cost) * within(effect))
  )
  inits <- list(.RNG.name = "base::Mersenne-Twister", .RNG.seed = nrow(d), sigma_u = 0.3, sigma_w = 0.3)
  text <- textConnection(c("model {", parts, priors, "}"))
  chain <- suppressWarnings(jags.model(text, data, inits, n.adapt = 300, quiet = TRUE))
  taken <- system.time(s <- coda.samples(chain, "beta", iterations, progress.bar = "none"))
  seconds <<- seconds + taken[["user.self"]]
  as.vector(s[[1]]) * spread(d$cost)
})
write.csv(draws, arguments[4], row.names = FALSE)
cat(seconds)
