import pandas as pd
import pytest

import capopt


@pytest.fixture
def fit_rows():
    """Fit rows of (id, unit, start, end) or (id, unit, start, end, ready)."""

    def fit(rows, **settings):
        columns = ["id", "unit", "start", "end", "ready"][: len(rows[0])]
        return capopt.fit(pd.DataFrame(rows, columns=columns), **settings)

    return fit
