# Posterior means and SDs on PBS from JAGS, under the model and priors of docs/bayes.md. JAGS keeps
# every cluster effect and every missing value as a node, where crtcea integrates them out.
#
#   Rscript tests/bayes/reference/make.R ../shared/data/pbs_wide.csv > tests/bayes/reference/jags.csv
suppressMessages(library(rjags))
pbs <- read.csv(commandArgs(TRUE)[1])

# PBS has no zero total, and no effect without its cost. test_against_jags.py makes the same changes.
altered <- function(d) {
  d$cost[which(d$cost < 1000)] <- 0
  d$cost[d$id %% 4 == 0] <- NA
  d$qaly[d$site %in% c(2, 5)] <- NA
  d
}

model <- function(family, two_part) paste0("model {
  for (i in 1:n) {
    eta[i] <- level[cluster[i], 1] + inprod(x[i, ], slope)
    ", switch(family,
      normal = "amount[i] ~ dnorm(eta[i], exp(-d))",
      gamma = "amount[i] ~ dgamma(exp(d), exp(d - eta[i]))",
      lognormal = "amount[i] ~ dlnorm(eta[i] - exp(d) / 2, exp(-d))"), "
    ", if (two_part) "any[i] ~ dbern(ilogit(zeta + sigma_v * v[cluster[i]] + inprod(x[i, ], zero_slope)))", "
    effect[i] ~ dnorm(level[cluster[i], 2] + alpha * (any[i] * amount[i] - centre)
                      + inprod(x[i, ], effect_slope), exp(-q))
  }
  for (j in 1:k) {
    z1[j] ~ dnorm(0, 1)
    z2[j] ~ dnorm(0, 1)
    v[j] ~ dnorm(0, 1)
    level[j, 1] <- beta + sigma_u * z1[j]
    level[j, 2] <- gamma + sigma_w * (rho * z1[j] + sqrt(1 - rho^2) * z2[j])
  }
  for (j in 1:2) {
    slope[j] ~ dnorm(0, (step[j] / sd_cost)^2)
    effect_slope[j] ~ dnorm(0, (step[j] / 2.5)^2)
    zero_slope[j] ~ dnorm(0, (step[j] / 2.5)^2)
  }
  location ~ dnorm(prior_location, sd_cost^-2)
  beta <- location", if (family != "normal") " - sigma_u^2 / 2", "
  d ~ dnorm(prior_d, 1 / 4)
  q ~ dnorm(0, 1 / 4)
  gamma ~ dnorm(0, 2.5^-2)
  alpha ~ dnorm(0, 2.5^-2)
  zeta ~ dnorm(0, 2.5^-2)
  sigma_u ~ dt(0, (0.25 * unit)^-2, 3) T(0,)
  sigma_w ~ dt(0, 0.25^-2, 3) T(0,)
  sigma_v ~ dt(0, (0.25 * 3.14159265 / sqrt(3))^-2, 3) T(0,)
  rho ~ dunif(-1, 1)
}")

sample_arm <- function(everyone, arm, family, joint, adjusted, iterations) {
  d <- everyone[everyone$trt == arm, ]
  if (!joint) d <- d[!is.na(d$cost + d$qaly), ]
  skewed <- family != "normal"
  two_part <- skewed && any(d$cost == 0, na.rm = TRUE)
  amount <- if (two_part) ifelse(d$cost > 0, d$cost, NA) else d$cost
  spread <- function(x) sqrt(mean((x - mean(x, na.rm = TRUE))^2, na.rm = TRUE))
  money <- spread(amount)
  centre <- mean(amount, na.rm = TRUE) / money
  health <- spread(d$qaly)
  scaled <- function(rows) adjusted * sapply(c("age", "gender"), function(name) {
    (rows[[name]] - mean(d[[name]])) / spread(d[[name]])
  })
  data <- list(
    n = nrow(d), k = length(unique(d$site)), cluster = as.integer(factor(d$site)),
    amount = amount / money, any = if (two_part) as.integer(d$cost > 0) else rep(1, nrow(d)),
    effect = (d$qaly - mean(d$qaly, na.rm = TRUE)) / health, centre = centre,
    x = scaled(d), step = c(1, 1 / spread(d$gender)), sd_cost = if (skewed) 1 else 2.5,
    prior_location = if (skewed) log(centre) else centre,
    unit = if (skewed) sqrt(log1p(centre^-2)) else 1,
    prior_d = switch(family, normal = 0, gamma = 2 * log(centre), lognormal = log(log1p(centre^-2)))
  )
  text <- model(family, two_part)
  if (!adjusted) text <- gsub("\\+ inprod\\(x\\[i, \\], \\w+\\)", "", text)
  inits <- list(.RNG.name = "base::Mersenne-Twister", .RNG.seed = arm)
  chain <- suppressWarnings(jags.model(textConnection(text), data, inits, quiet = TRUE))
  update(chain, 1000, progress.bar = "none")
  watched <- c("location", "slope", "effect_slope", "zero_slope", "gamma", "alpha", "zeta",
               "sigma_u", "sigma_w", "sigma_v", "rho")
  s <- as.matrix(coda.samples(chain, watched, iterations, thin = 4, progress.bar = "none"))

  x <- scaled(everyone)
  along <- function(name) s[, paste0(name, "[", 1:2, "]")] %*% t(x)
  costs <- s[, "location"] + along("slope")
  if (skewed) costs <- exp(costs)
  if (two_part) {
    z <- seq(-5, 5, 0.5)
    log_odds <- s[, "zeta"] + along("zero_slope")
    chances <- lapply(z, function(at) dnorm(at) * 0.5 * plogis(log_odds + s[, "sigma_v"] * at))
    costs <- costs * Reduce(`+`, chances)
  }
  cost <- rowMeans(costs)
  effect <- s[, "gamma"] + s[, "alpha"] * (cost - centre) + rowMeans(along("effect_slope"))
  cbind(cost = cost * money, effect = mean(d$qaly, na.rm = TRUE) + effect * health,
        sigma_u = s[, "sigma_u"] * if (skewed) 1 else money, sigma_w = s[, "sigma_w"] * health,
        rho = s[, "rho"], alpha = s[, "alpha"] * health / money)
}

cases <- read.table(header = TRUE, text = "
  cost_model missing       adjusted altered
  gamma      complete-case FALSE    FALSE
  lognormal  complete-case FALSE    FALSE
  normal     complete-case TRUE     FALSE
  gamma      joint         TRUE     FALSE
  gamma      joint         FALSE    TRUE
  lognormal  joint         TRUE     TRUE
  normal     joint         FALSE    TRUE")
error <- function(x) sd(x) / sqrt(effectiveSize(x))
rows <- list()
for (i in seq_len(nrow(cases))) for (arm in 1:2) {
  case <- cases[i, ]
  draws <- sample_arm(if (case$altered) altered(pbs) else pbs, arm, case$cost_model,
                      case$missing == "joint", case$adjusted, 20000)
  rows[[length(rows) + 1]] <- data.frame(case, arm, quantity = colnames(draws), signif(cbind(
    mean = colMeans(draws), mean_error = apply(draws, 2, error), sd = apply(draws, 2, sd),
    sd_error = apply(draws, 2, function(x) error((x - mean(x))^2) / (2 * sd(x)))
  ), 5), row.names = NULL)
}
write.csv(do.call(rbind, rows), row.names = FALSE, quote = FALSE)
