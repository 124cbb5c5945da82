"""The works that a report may cite."""

from collections.abc import Iterable

#: By the words that cite each.
_WORKS = {
    "Barnard and Rubin 1999": "Barnard J, Rubin DB. Small-sample degrees of freedom with multiple "
    "imputation. Biometrika 1999;86:948–955.",
    "Bell and McCaffrey 2002": "Bell RM, McCaffrey DF. Bias reduction in standard errors for "
    "linear regression with multi-stage samples. Survey Methodology 2002;28:169–181.",
    "Carpenter et al. 2013": "Carpenter JR, Roger JH, Kenward MG. Analysis of longitudinal trials "
    "with protocol deviation: a framework for relevant, accessible assumptions, and inference via "
    "multiple imputation. Journal of Biopharmaceutical Statistics 2013;23:1352–1371.",
    "Davison and Hinkley 1997": "Davison AC, Hinkley DV. Bootstrap Methods and their Application. "
    "Cambridge University Press, 1997.",
    "Díaz-Ordaz, Kenward and Grieve": "Díaz-Ordaz K, Kenward MG, Grieve R. Handling missing values "
    "in cost-effectiveness analyses that use data from cluster randomised trials.",
    "Fieller 1954": "Fieller EC. Some problems in interval estimation. Journal of the Royal "
    "Statistical Society, Series B 1954;16:175–185.",
    "Husereau et al. 2022": "Husereau D, Drummond M, Augustovski F, et al. Consolidated Health "
    "Economic Evaluation Reporting Standards 2022 (CHEERS 2022) statement: updated reporting "
    "guidance for health economic evaluations. BMJ 2022;376:e067975.",
    "Hussey and Hughes 2007": "Hussey MA, Hughes JP. Design and analysis of stepped wedge cluster "
    "randomized trials. Contemporary Clinical Trials 2007;28:182–191.",
    "Liang and Zeger 1986": "Liang KY, Zeger SL. Longitudinal data analysis using generalized "
    "linear models. Biometrika 1986;73:13–22.",
    "Little 1988": "Little RJA. Missing-data adjustments in large surveys. Journal of Business and "
    "Economic Statistics 1988;6:287–296.",
    "Rubin 1987": "Rubin DB. Multiple Imputation for Nonresponse in Surveys. Wiley, 1987.",
    "Satterthwaite 1946": "Satterthwaite FE. An approximate distribution of estimates of variance "
    "components. Biometrics Bulletin 1946;2:110–114.",
    "Schafer and Yucel 2002": "Schafer JL, Yucel RM. Computational strategies for multivariate "
    "linear mixed-effects models with missing values. Journal of Computational and Graphical "
    "Statistics 2002;11:437–457.",
    "Stinnett and Mullahy 1998": "Stinnett AA, Mullahy J. Net health benefits: a new framework for "
    "the analysis of uncertainty in cost-effectiveness analysis. Medical Decision Making "
    "1998;18:S68–S80.",
}


def cited_in(texts: Iterable[str]) -> list[str]:
    text = " ".join(texts)
    return [work for words, work in _WORKS.items() if f"({words})" in text]
