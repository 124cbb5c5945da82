"""A module for each command, with its `FLAGS` in the order of its help, and `run(call)`.
Only the module of the command that is given loads."""

PURPOSES = {
    "analyse": "Estimate arm means, increments and net benefit.",
    "analysis-plan": "Write the planned methods and empty tables, before there are any data.",
    "auxiliaries": "Find columns that predict missing outcomes or their values.",
    "batch": "Analyse many trials, subgroups or plans, and give one table.",
    "breakdown": "Show mean costs by category and visit.",
    "check": "Read everything and list every problem, without analysing.",
    "compare": "Compare approaches to missing data, and cost models.",
    "decide": "Give the ICER, acceptability, value of information, and draws.",
    "describe": "Describe clusters, missing values, outcomes and baseline balance.",
    "diagnose": "Check convergence, and whether there are enough imputations.",
    "impute": "Write the completed data, for R or Stata.",
    "init": "Write a commented evaluation file from these flags, or draft one for a folder.",
    "plot": "Draw one figure.",
    "report": "Write the whole analysis for Word, or as one page that works offline.",
    "sensitivity": "Show how the answer moves if data are missing not at random.",
    "study": "Measure bias, coverage and power on simulated trials.",
    "subgroups": "Estimate increments within subgroups, and test for interaction.",
    "variation": "Show how the increments vary by site, or by time since a cluster crossed over.",
}
