import pytest
import statsmodels.formula


@pytest.fixture(params=["patsy", pytest.param("formulaic", marks=pytest.mark.slow)])
def engine(request, monkeypatch):
    """Set statsmodels to each of its formula engines."""
    options = getattr(statsmodels.formula, "options", None)
    if request.param == "formulaic":
        pytest.importorskip("formulaic")
        if options is None:
            pytest.skip("this statsmodels has only patsy")
    if options is not None:
        monkeypatch.setattr(options, "formula_engine", request.param)
    return request.param
