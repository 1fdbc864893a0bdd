"""A simulated product with a run of releases, and assessments to show."""

from datetime import UTC, datetime, timedelta
from functools import cache

import numpy as np

from srgm import History
from srgm.release import Evidence, Question, assess
from srgm.release.documents import ListedDefect, WaivedDefect
from srgm.release.product import ProductDefect, ProductHistory

SHIPPED = {f"2.{n}": datetime(2024, 3, 1, tzinfo=UTC) + timedelta(days=120 * n) for n in range(6)}


def listed(reference, title="Cart is emptied", url=None, found_at=SHIPPED["2.4"], components=("cart",)):
    url = url or f"https://tracker.example/browse/{reference}"
    known = {"severity": "critical", "components": list(components), "releases": [], "found_at": found_at}
    return ListedDefect(reference=reference, title=title, url=url, **known)


def evidence_of(age, surge=0, **more):
    """Release 2.5, `age` days after its ship date, with `surge` more defects than usual since then."""
    random, until = np.random.default_rng(3), SHIPPED["2.5"] + timedelta(days=age)
    days = {name: np.r_[-random.gamma(2, 18, 70), random.exponential(60, random.poisson(45))] for name in SHIPPED}
    days["2.5"] = np.r_[days["2.5"], np.linspace(1, max(age, 1), surge)]
    found = sorted((SHIPPED[name] + timedelta(days=day), name) for name in SHIPPED for day in days[name])
    defects = [ProductDefect(at, "medium", (name,)) for at, name in found if at <= until]
    own = [each.found_at for each in defects if each.releases == ("2.5",)]
    start = own[0] if own else until
    times = np.array([(at - start) / timedelta(days=1) for at in (*own, until)])
    history = History.from_times(times[:-1], times[-1], "calendar", start=start, fix_times=times[:-1])
    product = ProductHistory("2.5", {name: at.date() for name, at in SHIPPED.items()}, defects, until)
    return Evidence(history, product=product, **more)


@cache
def blocked():
    """Ten days before shipping, with seven blockers, one waiver and a what-if."""
    chore = listed("SHOP-3", "Old logo in the installer", found_at=datetime(2021, 6, 1, tzinfo=UTC))
    waiver = WaivedDefect(defect=chore, reason="Cosmetic.", waived_by="qa-lead", expires_at=SHIPPED["2.5"])
    blockers = [listed(f"SHOP-{n}") for n in range(11, 18)]
    evidence = evidence_of(-10, open_defects={"critical": 8}, open_list=[chore, *blockers], waived=[waiver])
    return assess(evidence, question=Question(pace=2, ship_in=30))


@cache
def shipped():
    """A month after shipping, far above its forecast."""
    return assess(evidence_of(30, surge=60))
