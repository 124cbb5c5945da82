# Simulates trial.csv and writes geepack.csv from it. Run in this folder: Rscript make.R
library(geepack)
set.seed(1)
cluster <- rep(1:16, sample(1:12, 16, replace = TRUE))
level <- exp(rnorm(16, sd = 0.3))[cluster]
cost <- round(500 * level * rgamma(length(cluster), 2), 2)
qaly <- round(0.8 - 1e-4 * cost + rnorm(16, sd = 0.05)[cluster] + rnorm(length(cost), sd = 0.15), 4)
trial <- data.frame(arm = ifelse(cluster <= 7, "control", "treatment"), cluster, cost, qaly)
write.csv(trial, "trial.csv", row.names = FALSE, quote = FALSE)

fits <- lapply(split(trial, trial$arm), function(arm) {
  long <- data.frame(
    y = as.vector(rbind(arm$cost, arm$qaly)), outcome = factor(1:2), id = rep(arm$cluster, each = 2)
  )
  fit <- geeglm(y ~ 0 + outcome, data = long, id = id, corstr = "independence")
  se <- sqrt(diag(vcov(fit)))
  data.frame(
    arm = arm$arm[1], mean_cost = coef(fit)[1], se_cost = se[1], mean_effect = coef(fit)[2],
    se_effect = se[2], corr = cov2cor(vcov(fit))[1, 2]
  )
})
write.csv(do.call(rbind, fits), "geepack.csv", row.names = FALSE, quote = FALSE)
