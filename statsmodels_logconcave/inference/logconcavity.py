from statsmodels_logconcave.hypotheses.logconcavity import *  # noqa: F403
