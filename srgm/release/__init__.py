"""The release gate: a policy, and the verdict that a body of evidence earns under it."""

from srgm.release.acceptance import AcceptanceTest, Claim, FinishedTest, Progress, compare_plans, demonstrate
from srgm.release.assessment import add_details, assess
from srgm.release.documents import Assessment, Readiness
from srgm.release.evidence import Evidence, Question
from srgm.release.passfail import Program, Stage, pass_fail_growth
from srgm.release.policy import Policy
from srgm.release.product import ProductDefect, ProductHistory
from srgm.release.verdict import withhold

__all__ = [
    "AcceptanceTest",
    "Assessment",
    "Claim",
    "Evidence",
    "FinishedTest",
    "Policy",
    "ProductDefect",
    "ProductHistory",
    "Program",
    "Progress",
    "Question",
    "Readiness",
    "Stage",
    "add_details",
    "assess",
    "compare_plans",
    "demonstrate",
    "pass_fail_growth",
    "withhold",
]
