"""Seeded damage to the sample files. For a longer run: python tests/ingest/files/mutations.py SECONDS"""

import io
import random
import re
import sys
import time
import warnings
import zipfile
from pathlib import Path

from srgm.errors import InputError
from srgm.ingest import files
from srgm.ingest.files.summary import summarise

_SAMPLES = sorted(path for name in ("samples", "misread") for path in (Path(__file__).parent / name).glob("[a-z]*"))
SEEDS = [path.read_bytes() for path in _SAMPLES] + [
    b"date,count,hours\n2026-01-05,7,3\n2026-01-12,9,4\n2026-01-19,6,1\n2026-02-02,0,2\n",
    b"month;cumulative bugs\n2026-01;7\n2026-02;9\n2026-03;16\n",
    b"Week 1,4\nWeek 2,3\nWeek 3,1\n",
    b"failure time\n4,5\n6\n15,25\n(9)\n",
    b'{"times": [1, 5, 9], "end": 12}',
    b'{"srgm_archive": 1}\n{"record": "issue", "keys": ["k"], "counted": true, "statements": '
    b'[{"version": "2026-02-02T00:00Z", "created_at": "2026-02-02T00:00Z", "type": "Bug"}]}\n',
]
_PIECES = [
    piece.encode()
    for piece in (
        *"\n\n\r\0\t\"',;| .-+()[]{}#0019²٣",
        *("", "", "NaN", "1e308", "1e-320", "9" * 30, "999999999", "-1", "(5)", "1,5", "1.234", "null", "total", "end"),
        *("2026-02-30", "1950-01-01", "2199-12-31 23:59+23:59", "31/12/99", "2026-W53", "Feb 2026", "25:61", "0:01:00"),
        *("time", "count", "gap", "week", "date", "cumulative", "indicator", "length", "created", "id", "srgm keys"),
    )
]
_OPTIONS = [
    *({"layout": layout} for layout in ("defects", "gaps", "times", "counts", "cumulative-counts")),
    *({"columns": {role: n}} for role in files.options.ROLES for n in (1, 2)),
    *({"effort": "3"}, {"separator": "space"}, {"decimal": ","}, {"date_order": "ymd"}, {"encoding": "utf-16"}),
    {"timezone": "Pacific/Apia"},
]


def mutated(seed):
    """A damaged sample, and options to read it with."""
    chance = random.Random(seed)
    options = chance.choice(_OPTIONS) if chance.random() < 0.3 else {}
    data = chance.choice(SEEDS)
    if not data.startswith(b"PK"):
        return _damaged(data, chance), options
    packed = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(packed, "w") as new:
        victim = chance.choice([*old.namelist(), *["xl/worksheets/sheet1.xml"] * 9])
        for name in old.namelist():
            new.writestr(name, _damaged(old.read(name), chance) if name == victim else old.read(name))
    return packed.getvalue(), options


def _damaged(data, chance):
    if chance.random() < 0.3:
        data = b"\n".join(data.split(b"\n")[: chance.randint(1, 5)])
    for _ in range(chance.randint(1, 4)):
        parts = re.split(rb"([,;\s\"<>])", data)
        at = chance.randrange(len(parts))
        piece = chance.choice(_PIECES if chance.random() < 0.8 else parts)
        if chance.random() < 0.15 and parts[at]:
            data = data.replace(parts[at], piece[:20])
        else:
            parts[at] = chance.choice([piece, piece, parts[at] + piece, piece + parts[at]])
            data = b"".join(parts)
    return data


def outcome(data, options):
    """The summary's JSON, or None for a refusal. Anything else that is raised is a fault in the reader."""
    try:
        reading = files.read_bytes(data, "upload", files.ReadOptions.of(**options))
        return summarise(reading, files.select(reading)).model_dump_json()
    except InputError:
        return None


if __name__ == "__main__":
    warnings.simplefilter("error", RuntimeWarning)
    seed = first = random.randrange(10**9)
    while time.process_time() < float(sys.argv[1]):
        seed, began = seed + 1, time.process_time()
        try:
            outcome(*mutated(seed))
        except Exception as error:
            print(f"seed {seed}: {error!r}")
        if time.process_time() - began > 1:
            print(f"seed {seed}: slow")
    print(f"{seed - first:,} files")
