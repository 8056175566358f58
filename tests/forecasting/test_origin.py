"""What is counted from the origin must not be counted from the last report."""

import numpy as np

import tvparam


def test_a_scenario_starts_on_its_day_after_the_origin_when_the_last_reports_are_missing(counts):
    data = counts(100)
    until = data["date"].iloc[-1].date()
    result = tvparam.forecast(
        data[:-3], until=until, methods="hold", targets="beta", horizon=10, scenarios="beta halved from day 5"
    )
    changed, baseline = (t.query("quantile == 0.5")["value"] for t in (result.scenarios, result.forecasts))
    np.testing.assert_allclose(changed.to_numpy() / baseline.to_numpy(), [1] * 4 + [0.5] * 6, rtol=1e-4)
