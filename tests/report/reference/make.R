# Simulates screen.csv and fits it with glm, glmer and lmer, for lme4.csv and icc.csv.
# Run it in this folder: Rscript make.R
library(lme4)
set.seed(4)
sizes <- sample(4:24, 36, replace = TRUE)
cluster <- rep(seq_along(sizes), sizes)
n <- length(cluster)
per_cluster <- function(sd) rnorm(length(sizes), 0, sd)[cluster]
d <- data.frame(
  arm = ifelse(cluster <= 18, "control", "treatment"), cluster,
  age = round(rnorm(n, 50, 12)), noise = round(rnorm(n), 2), area = round(per_cluster(1), 2),
  job = sample(c("a", "b", "c"), n, replace = TRUE, prob = c(0.6, 0.25, 0.15))
)
d$cost <- round(rgamma(n, 3, 3 / exp(6 + 0.02 * d$age + per_cluster(0.3))))
d$qaly <- round(0.7 - 0.08 * (d$job == "c") + per_cluster(0.04) + rnorm(n, 0, 0.12), 3)
d$cost[runif(n) < plogis(-3 + 0.04 * d$age + 0.5 * d$area + per_cluster(1))] <- NA
d$qaly[runif(n) < plogis(-1.5 + 0.8 * (d$job == "b") + per_cluster(0.8))] <- NA
write.csv(d, "screen.csv", row.names = FALSE, na = "", quote = FALSE)

d$size <- sizes[cluster]
terms <- c("age", "noise", "area", "job=b", "job=c", "cluster size")
tight <- list(rhoend = 1e-10, maxfun = 1e5)
rows <- list()
iccs <- list()
for (arm in unique(d$arm)) for (outcome in c("cost", "effect")) {
  a <- d[d$arm == arm, ]
  y <- a[[c(cost = "cost", effect = "qaly")[outcome]]]
  x <- scale(model.matrix(~ age + noise + area + job + size, a)[, -1])
  slopes <- function(fit) coef(summary(fit))[-1, 1:2] / attr(x, "scaled:scale")
  plain <- glm(is.na(y) ~ x, binomial, control = list(epsilon = 1e-14))
  clustered <- glmer(is.na(y) ~ x + (1 | cluster), a, binomial, nAGQ = 25,
                     control = glmerControl("bobyqa", tolPwrss = 1e-12, optCtrl = tight))
  exact <- lmerControl("bobyqa", optCtrl = tight)
  value <- lmer(y ~ x + (1 | cluster), a, control = exact)
  job <- 5:6
  b <- fixef(clustered)[job]
  p <- coef(summary(clustered))[-1, 4]
  p[job - 1] <- pchisq(drop(b %*% solve(as.matrix(vcov(clustered))[job, job], b)), 2, lower.tail = FALSE)
  row <- data.frame(arm, outcome, terms, slopes(plain), slopes(clustered), p,
                    getME(clustered, "theta"), slopes(value), row.names = NULL)
  names(row)[-(1:2)] <- c("term", "plain_log_odds", "plain_se", "clustered_log_odds", "clustered_se",
                          "clustered_p", "clustered_sd", "value_slope", "value_se")
  rows <- c(rows, list(row))
  theta <- unname(getME(lmer(y ~ 1 + (1 | cluster), a, control = exact), "theta"))
  iccs <- c(iccs, list(data.frame(outcome, arm, icc = theta^2 / (1 + theta^2))))
}
write.csv(do.call(rbind, rows), "lme4.csv", row.names = FALSE, quote = FALSE)
write.csv(do.call(rbind, iccs), "icc.csv", row.names = FALSE, quote = FALSE)
