"""Log-concave maximum likelihood for statsmodels.

The names in `__all__` are the public interface. The modules below are not.
"""

from statsmodels_logconcave.censored.model import CensoredLogConcaveDensity
from statsmodels_logconcave.censored.results import CensoredLogConcaveDensityResults
from statsmodels_logconcave.density.bootstrap import BootstrapResults
from statsmodels_logconcave.density.model import LogConcaveDensity
from statsmodels_logconcave.density.results import LogConcaveDensityResults
from statsmodels_logconcave.distributions.functionals import HighestDensityRegion
from statsmodels_logconcave.distributions.multivariate import (
    MultivariateLogConcave,
    SmoothedMultivariateLogConcave,
)
from statsmodels_logconcave.distributions.piecewise import UnivariateLogConcave
from statsmodels_logconcave.distributions.smoothed import SmoothedUnivariateLogConcave
from statsmodels_logconcave.distributions.storage import read_json
from statsmodels_logconcave.regression.model import LogConcaveRegression
from statsmodels_logconcave.regression.prediction import LogConcavePredictionResults
from statsmodels_logconcave.regression.results import LogConcaveRegressionResults
from statsmodels_logconcave.roc.curve import RocCurve, roc_curve
from statsmodels_logconcave.tsa.forecast import LogConcaveForecastResults
from statsmodels_logconcave.tsa.model import LogConcaveAR
from statsmodels_logconcave.tsa.results import LogConcaveARResults

__version__ = "0.1.0"

__all__ = [
    "BootstrapResults",
    "CensoredLogConcaveDensity",
    "CensoredLogConcaveDensityResults",
    "HighestDensityRegion",
    "LogConcaveAR",
    "LogConcaveARResults",
    "LogConcaveDensity",
    "LogConcaveDensityResults",
    "LogConcaveForecastResults",
    "LogConcavePredictionResults",
    "LogConcaveRegression",
    "LogConcaveRegressionResults",
    "MultivariateLogConcave",
    "RocCurve",
    "SmoothedMultivariateLogConcave",
    "SmoothedUnivariateLogConcave",
    "UnivariateLogConcave",
    "read_json",
    "roc_curve",
]
