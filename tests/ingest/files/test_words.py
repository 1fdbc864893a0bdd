"""Unknown words: what is asked, what is only shown, and how an answer changes the count."""

import json
import random

import pytest

from srgm.ingest import files, merge
from srgm.ingest.deciding_words import questions
from srgm.ingest.rules import MEANINGS, Rules, classify

HEADER = "Issue key,Issue Type,Status,Resolution,Severity,Priority,Resolved,Created"


def export(*rows):
    usual = ["Bug,Done,Fixed,minor,Low,2026-03-01", "Bug,Open,,minor,Low,"]
    return "\n".join([HEADER, *(f"S-{n},{row},2026-02-{n % 28 + 1:02}" for n, row in enumerate([*usual, *rows]))])


@pytest.mark.parametrize(
    ("row", "field", "word", "meaning", "after"),
    [
        ("Störung,Open,,minor,Low,", "type", "Störung", "defect", (3, 2, 0)),
        ("Störung,Open,,minor,Low,", "type", "Störung", "not a defect", (2, 1, 0)),
        ("Bug,Parked,,minor,Low,2026-03-01", "status", "Parked", "open", (3, 2, 0)),
        ("Bug,Parked,Fixed,minor,Low,", "status", "Parked", "closed", (3, 1, 0)),
        ("Bug,Parked,Zut,minor,Low,", "status", "Parked", "duplicate", (2, 1, 0)),
        ("Bug,,Zut,minor,Low,", "resolution", "Zut", "open", (3, 2, 0)),
        ("Bug,Open,,***,Low,", "severity", "***", "critical", (3, 2, 1)),
        ("Bug,Open,,A,Low,", "severity", "A", "critical", (3, 2, 1)),
        ("Bug,Open,,,Heti,", "priority", "Heti", "critical", (3, 2, 1)),
    ],
)
def test_a_guess_that_could_hide_a_defect_is_asked_until_it_is_answered(summary, row, field, word, meaning, after):
    before = summary(export(row))
    assert [(asked.field, asked.word, asked.at_risk) for asked in questions(before.words)] == [(field, word, 1)]
    assert f"{field}:{word}=" in before.warnings[0]
    answered = summary(export(row), rules={"words": {field: {word.upper(): meaning}}})
    assert (answered.defects, answered.open, answered.severities["critical"]) == after
    assert not questions(answered.words)


@pytest.mark.parametrize(
    "row",
    [
        "Bug,Parked,,minor,Low,",
        "Bug,Done,Zut,minor,Low,2026-03-01",
        "Bug,Done,Fixed,A,Low,2026-03-01",
        "Störung,Done,Fixed,minor,Low,2026-03-01",
        "Bug,Open,,A,Highest,",
    ],
)
def test_a_guess_that_hides_nothing_open_or_critical_only_warns(summary, row):
    read = summary(export(row))
    assert not questions(read.words)
    assert read.warnings[0].startswith("Unknown words were read so")


@pytest.mark.parametrize("row", ["Task,Parked,Zut,A,Heti,", "Bug,Open,,minor,Heti,", "Bug,Open,,,Unprioritized,"])
def test_a_word_that_decides_nothing_is_no_guess(summary, row):
    assert summary(export(row)).warnings == []


# From MantisBT's language files: severities 10, 70 and 80, status 50, and resolutions 10, 30, 40, 60 and 70.
@pytest.mark.parametrize(
    "words",
    [
        "feature,crash,block,assigned,open,reopened,unable to reproduce,duplicate,no change required",
        "fonctionnalité,critique,bloquant,affecté,ouvert,réouvert,impossible à reproduire,doublon,pas un bogue",
        "funcionalidad,fallo,bloqueo,asignada,abierta,reabierta,no reproducible,duplicada,no es una incidencia",
        "recurso,travamento,obstáculo,atribuído,aberto,reaberto,incapaz de reproduzir,duplicado,não é uma tarefa",
        "нововведение,критическая,блокирующая,назначена,открыта,повторно открыта,не удается воспроизвести,дубль,"
        "изменения не нужны",
        "feature,Absturz,Blocker,zugewiesen,offen,wiedereröffnet,nicht reproduzierbar,doppelt,keine Änderung notwendig",
        "feature,崩溃,宕机,已分派,未处理,重新打开,无法重现,重复问题,不必改",
    ],
    ids=["en", "fr", "es", "pt", "ru", "de", "zh"],
)
def test_the_words_of_mantis(summary, words):
    feature, crash, block, assigned, still_open, reopened, *dismissals = words.split(",")
    rows = [(feature, assigned, still_open), (crash, assigned, still_open), (block, assigned, reopened)]
    rows += [(crash, "closed", resolution) for resolution in dismissals]
    read = summary("\n".join(["severity,status,resolution,created", *(",".join([*row, "2026-02-02"]) for row in rows)]))
    assert (read.defects, read.open, read.severities["critical"], read.warnings) == (2, 2, 2, [])


def test_where_every_row_has_a_resolution_an_unknown_one_closes_nothing(summary):
    read = summary("id,status,resolution,created\n1,uusi,avoin,2026-02-01\n2,closed,korjattu,2026-02-02")
    assert read.open == 1


def test_an_unused_column_that_may_hold_severities_is_pointed_out(summary):
    rows = [f"{n},{('open', 'closed')[n % 2]},{('iso', 'pieni')[n % 2]},2026-02-02" for n in range(6)]
    assert "'Vakavuus' holds it" in summary("\n".join(["id,status,Vakavuus,created", *rows])).notes[-1]


def test_severities_and_resolutions_are_found_under_unknown_headers(summary):
    rows = "1,open,crash,open,2026-02-01\n2,closed,minor,duplicate,2026-02-02\n3,closed,minor,fixed,2026-02-02"
    read = summary("id,status,Vakavuus,Ratkaisu,created\n" + rows)
    assert (read.defects, read.severities["critical"], read.unused_columns) == (2, 1, [])


@pytest.mark.parametrize(
    ("header", "types", "defects"),
    [
        ("Bug ID", "Bug,UI,Enhancement", 2),
        ("ID", "Functional,UI,Documentation", 3),
        ("ID", "Bug,Task,Documentation", 1),
        ("Issue key", "Logic error,软件缺陷,Zadanie", 2),
    ],
)
def test_a_type_column_may_hold_kinds_of_defect(summary, header, types, defects):
    rows = [f"D-{n},{kind},2026-02-02" for n, kind in enumerate(types.split(","))]
    assert summary("\n".join([f"{header},Type,Created", *rows])).defects == defects


def test_the_command_line_shows_words_and_takes_answers(run):
    text = export("Bug,Parked,Fixed,minor,Low,")
    assert "closed: Done (1), Parked? (1)" in run("inspect", "-", input=text).stdout
    answered = json.loads(run("inspect", "-", "--json", "--word", "status:Parked=open", input=text).stdout)
    assert (answered["open"], answered["warnings"]) == (2, [])
    refused = run("inspect", "-", "--word", "status:Parked=critical", input=text)
    assert refused.exit_code == 2 and "status: open, closed" in refused.stderr


@pytest.mark.parametrize("seed", range(20))
def test_grouped_rows_count_as_merged_snapshots_do_and_no_unasked_word_hides_a_blocker(reading, seed):
    chance = random.Random(seed)
    choices = ["Bug,Task,Xt", "Open,Done,Xs,", "Fixed,Duplicate,Xr,", "minor,crash,Xv,", "Low,Xp,", "2026-03-01,"]
    text = export(*(",".join(chance.choice(words.split(",")) for words in choices) for _ in range(4)))
    read = reading(text + "\n" + text.rpartition("\n")[2])

    def blockers(rules):
        counted = [classify(fields, rules) for fields in merge.combine(read.snapshots)]
        still_open = [defect.severity for defect in counted if not defect.excluded and not defect.fixed_at]
        history = files.select(read, rules=rules).history
        assert history.failures == sum(not defect.excluded for defect in counted)
        assert sum(history.open_defects.values()) == len(still_open)
        return still_open.count("critical")

    words = files.select(read).words
    for word in words if not questions(words) else ():
        for meaning in MEANINGS[word.field] if word.basis == "guess" else ():
            assert blockers(Rules(words={word.field: {word.word: meaning}})) <= blockers(Rules())
    assert blockers(Rules(count_all=True)) >= blockers(Rules())
