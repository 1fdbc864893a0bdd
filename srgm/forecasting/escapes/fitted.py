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
        level=-0.006,
        log_memory=4.236,
        memory_by_rate=-0.434,
        yearly=0.667,
        calm=0.622,
        cycle=0.51,
        season=0.286,
        surge=0.25,
        log_spread=-0.969,
        spread_by_rate=-0.264,
        spread_by_volatility=0.169,
        spread_by_lead=0.296,
        spread_by_youth=0.208,
        log_bursts=-3.061,
    ),
    ReleaseConstants(
        log_share_before=-0.577,
        log_share_after=-0.112,
        share_by_gap=0.399,
        log_half_life=4.962,
        half_life_by_gap=1.171,
        log_steepness=0.64,
        log_curve_worth=2.005,
        own_across_shipping=0.082,
        own_before_shipping=0.657,
        own_after_shipping=0.911,
        own_trend=0.134,
        cycle=0.181,
        surge=0.157,
        reach=0.964,
        inheritance=0.107,
        behind=-0.773,
        log_spread=-0.81,
        spread_by_share=-0.212,
        spread_by_evidence=-0.399,
        spread_if_first=0.277,
        log_bursts=-3.157,
    ),
    ShareConstants(
        log_memory=5.992,
        log_own_weight=-0.412,
        log_escaped_weight=0.329,
        critical_by_level=0.14,
        log_drift=-1.291,
    ),
)
