"""The release model's constants. `benchmarks/forecast_release_fit.py --write` writes this file.

They are fitted on the defects of 31 products, from Vieira, da Silva, Rocha and Gomes, PROMISE 2019 (CC BY 4.0);
Concordia University's SPEAR lab, from Apache's Jira; Lamkanfi, Pérez and Demeyer, MSR 2013; and the tracker archives
of Titanium, qooxdoo and Cyrus.
"""

from srgm.forecasting.escapes.constants import ModelConstants
from srgm.forecasting.escapes.model import ProductConstants, ReleaseConstants
from srgm.forecasting.escapes.shares import ShareConstants

FITTED = ModelConstants(
    ProductConstants(
        level=-0.019,
        log_memory=4.246,
        memory_by_rate=-0.364,
        yearly=0.638,
        calm=0.621,
        cycle=0.519,
        season=0.277,
        log_spread=-0.994,
        spread_by_rate=-0.259,
        spread_by_volatility=0.162,
        spread_by_lead=0.281,
        spread_by_youth=0.19,
        log_bursts=-3.03,
    ),
    ReleaseConstants(
        log_share_before=-0.74,
        log_share_after=-0.172,
        share_by_gap=0.401,
        log_half_life=5.052,
        half_life_by_gap=1.095,
        log_steepness=0.741,
        log_curve_worth=1.95,
        own_across_shipping=0.111,
        own_before_shipping=0.717,
        own_after_shipping=0.963,
        reach=0.976,
        inheritance=0.141,
        behind=-0.804,
        log_spread=-0.68,
        spread_by_share=-0.252,
        spread_by_evidence=-0.394,
        log_bursts=-3.137,
    ),
    ShareConstants(
        log_memory=5.872,
        log_own_weight=-0.406,
        log_escaped_weight=0.348,
        critical_shift=-0.135,
        log_drift=-0.973,
    ),
)
