"""Times the file reader on simulated files of 100,000 rows, beside the bare parser of each format.

    python benchmarks/files.py [--rows 100000]

Times are CPU seconds from bytes to a history, the least of three runs, with those of the process that reads workbooks.
Memory is how far a fresh process grows at its peak. Exits with 1 if a row is lost, if ten times the rows cost more than
twenty times the time, or if a file past the cell limit is not refused.
"""

import argparse
import csv
import io
import json
import os
import random
import subprocess
import sys
import tempfile
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from typing import Any

import openpyxl
import python_calamine

from srgm.ingest import files

Rows = list[list[Any]]

JIRA_HEADER = ["Summary", "Issue key", "Issue id", "Issue Type", "Status", "Priority", "Created", "Resolved", "Labels"]
START = datetime(2020, 1, 1, tzinfo=UTC)


def issues(count: int, write_date: Callable[[datetime], Any]) -> Rows:
    chance = random.Random(1)
    rows = [JIRA_HEADER]
    for number in range(count):
        found = START + timedelta(minutes=chance.randrange(3_000_000))
        fixed = write_date(found + timedelta(hours=chance.randrange(500))) if number % 9 else None
        status, priority = "Done" if fixed else "To Do", chance.choice(["Low", "Medium", "High"])
        names = [f"Checkout fault {number}", f"SHOP-{number}", 10_000 + number]
        rows.append([*names, "Bug", status, priority, write_date(found), fixed, "web"])
    return rows


def as_csv(rows: Rows) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return text.getvalue().encode()


def as_json(rows: Rows) -> bytes:
    return json.dumps([dict(zip(rows[0], row, strict=True)) for row in rows[1:]]).encode()


def as_workbook(rows: Rows) -> bytes:
    book, saved = openpyxl.Workbook(write_only=True), io.BytesIO()
    sheet = book.create_sheet()
    for row in rows:
        sheet.append(row)
    book.save(saved)
    return saved.getvalue()


def gaps(count: int) -> Rows:
    chance = random.Random(1)
    return [["failure", "gap"], *([number + 1, round(chance.expovariate(0.01), 2)] for number in range(count))]


def parse_csv(data: bytes) -> Any:
    return list(csv.reader(io.StringIO(data.decode())))


def parse_workbook(data: bytes) -> Any:
    return python_calamine.load_workbook(io.BytesIO(data)).get_sheet_by_index(0).to_python()


CASES: dict[str, tuple[Callable[[int], bytes], Callable[[bytes], Any]]] = {
    "gaps, CSV": (lambda count: as_csv(gaps(count)), parse_csv),
    "Jira, CSV": (lambda count: as_csv(issues(count, lambda date: f"{date:%d/%b/%y %I:%M %p}")), parse_csv),
    "ISO, CSV": (lambda count: as_csv(issues(count, datetime.isoformat)), parse_csv),
    "issues, JSON": (lambda count: as_json(issues(count, datetime.isoformat)), json.loads),
    "issues, xlsx": (lambda count: as_workbook(issues(count, lambda date: date.replace(tzinfo=None))), parse_workbook),
}


def count_failures(data: bytes) -> int:
    return files.select(files.read_bytes(data, "simulated")).history.failures


def timed(work: Callable[[bytes], Any], data: bytes, runs: int) -> tuple[float, Any]:
    seconds = []
    for _ in range(runs):
        result = None
        began = sum(os.times()[:4])
        result = work(data)
        seconds.append(sum(os.times()[:4]) - began)
    return max(min(seconds), 0.01), result


IN_A_FRESH_PROCESS = """
import re, sys, time
from srgm.errors import TooLargeError
from srgm.ingest import files

def megabytes(name):
    return int(re.search(name + r":\\s*(\\d+)", open("/proc/self/status").read())[1]) / 1024

before, began = megabytes("VmRSS"), time.process_time()
try:
    reading = files.read_bytes(files.load(sys.argv[1]), "simulated")
    outcome = files.select(reading).history.failures
except TooLargeError:
    outcome = "refused"
print(outcome, time.process_time() - began, megabytes("VmHWM") - before)
"""


def footprint(name: str, data: bytes) -> str:
    """Prints the time and memory that a file takes, and returns its defects or "refused"."""
    with tempfile.NamedTemporaryFile() as file:
        file.write(data)
        file.flush()
        said = subprocess.check_output([sys.executable, "-c", IN_A_FRESH_PROCESS, file.name], text=True)
    outcome, seconds, peak = said.split()
    print(f"{name} ({len(data) / 1e6:.0f} MB): {outcome}, {float(seconds):.1f} s, {float(peak):.0f} MB more")
    return outcome


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=100_000)
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--only", default="", help="Only the files whose name holds this.")
    arguments = parser.parse_args()
    rows, runs = arguments.rows, arguments.runs
    print(f"{'file':<14}{'seconds':>9}{'x bare parser':>15}{'x a tenth of the rows':>23}")
    passed = True
    for name, (make, parse) in CASES.items():
        if arguments.only not in name:
            continue
        data = make(rows)
        small, bare = timed(count_failures, make(rows // 10), runs)[0], timed(parse, data, runs)[0]
        seconds, failures = timed(count_failures, data, runs)
        print(f"{name:<14}{seconds:>9.2f}{seconds / bare:>15.1f}{seconds / small:>23.1f}", flush=True)
        passed &= failures == rows and seconds < 20 * small
    passed &= footprint(f"{2 * rows:,} rows of Jira", CASES["Jira, CSV"][0](2 * rows)) == str(2 * rows)
    passed &= footprint("Just past the cell limit", (b"1," * 24 + b"1\n") * 800_001) == "refused"
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
