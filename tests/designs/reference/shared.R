# Simulates sites.csv and wedge.csv, and writes clubsandwich.csv from them and from a real trial.
# Run in this folder, with the folder of real trials as its argument: Rscript shared.R FOLDER
library(clubSandwich)
library(lme4)
set.seed(3)
outcomes <- function(d, group, trend = 0) {
  n <- nrow(d)
  level <- rnorm(max(group))[group]
  d$x <- round(rexp(n), 3)
  d$cost <- round(400 * exp(0.4 * level) * rgamma(n, 2) + 200 * d$x + 90 * d$arm + 900 * trend, 2)
  d$qaly <- round(0.8 - 1e-4 * d$cost + 0.04 * level + 0.02 * d$arm + trend + rnorm(n, sd = 0.1), 4)
  d[sample(n), ]
}

# Twelve sites. The first has one person, and the second one arm.
sizes <- c(1, 4, sample(c(4, 7, 12, 25), 10, replace = TRUE))
sites <- data.frame(site = rep(1:12, sizes))
sites$cluster <- 10 * sites$site + sequence(sizes) %% 4
sites$arm <- ifelse(sites$site == 2, 1, sites$cluster %% 2)
sites <- outcomes(sites, sites$site)
write.csv(sites, "sites.csv", row.names = FALSE)

# Nine clusters cross in three steps. Some have nobody in some periods.
cells <- expand.grid(period = 1:4, cluster = 1:9)
wedge <- cells[rep(1:36, sample(c(0, 2, 4, 6, 11), 36, TRUE, c(1, 3, 3, 3, 2))), ]
wedge$arm <- as.integer(wedge$period > 1 + wedge$cluster %% 3)
wedge <- outcomes(wedge, wedge$cluster, 0.03 * wedge$period)
write.csv(wedge, "wedge.csv", row.names = FALSE)

rows <- list()
keep <- function(case, outcome, fit, cluster, name = "arm") {
  test <- coef_test(fit, vcovCR(fit, cluster, "CR2"), "Satterthwaite")[name, ]
  rows[[length(rows) + 1]] <<- data.frame(case, outcome, estimate = test$beta, se = test$SE, df = test$df_Satt)
}
exact <- lmerControl("bobyqa", optCtrl = list(rhoend = 1e-12), check.conv.singular = "ignore")
for (outcome in c("cost", "qaly")) for (more in c("", "+ x")) {
  model <- function(terms) as.formula(paste(outcome, "~ arm", more, terms))
  case <- function(name) paste0(name, if (more != "") " adjusted")
  fit <- lm(model("+ factor(site)"), sites)
  keep(case("fixed"), outcome, fit, seq_len(nrow(sites)))
  keep(case("stratified"), outcome, fit, sites$cluster)
  keep(case("random"), outcome, fit, sites$site)
  sorted <- wedge[order(wedge$cluster), ]
  keep(case("wedge"), outcome, lmer(model("+ factor(period) + (1 | cluster)"), sorted, control = exact), sorted$cluster)
  keep(case("between"), outcome, lm(model("+ factor(period)"), wedge), wedge$cluster)
}

real <- na.omit(read.csv(file.path(commandArgs(TRUE)[1], "antidepressant.csv"))[c("arm", "site", "hamd0", "hamd6")])
fit <- lm(hamd6 ~ I(arm == "DRUG") + hamd0 + factor(site), real)
keep("antidepressant fixed", "qaly", fit, seq_len(nrow(real)), 2)
keep("antidepressant random", "qaly", fit, real$site, 2)
write.csv(do.call(rbind, rows), "clubsandwich.csv", row.names = FALSE, quote = FALSE)
