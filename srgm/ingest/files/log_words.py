"""What the header of a column of numbers says about it."""

import re
from enum import Enum, auto
from functools import lru_cache, reduce
from typing import NamedTuple

from srgm.ingest.files.words import plain, squashed, vocabulary, without_remark


class ColumnKind(Enum):
    """What a column of a failure log measures."""

    GAP = auto()
    LENGTH = auto()
    TIME = auto()
    """A time that may be a gap, a moment or a period's length."""
    PERIOD = auto()
    COUNT = auto()
    NUMBER = auto()
    """A count or a running number."""
    INDEX = auto()
    EFFORT = auto()
    INDICATOR = auto()
    IRRELEVANT = auto()
    UNKNOWN = auto()


class HeaderMeaning(NamedTuple):
    """What a column's header says about its numbers."""

    kind: ColumnKind
    cumulative: bool = False
    total: bool = False
    """It says "total", which may be over time or over other columns."""
    per_period: bool = False


def _words(pattern: str) -> re.Pattern[str]:
    """Matches plain text. An alternative is a whole word, unless it is in a script without spaces."""
    choices = [choice.strip() for choice in pattern.split(",")]
    return re.compile("|".join(c if c[0] >= "\u3000" else rf"\b(?:{c})\b" for c in choices))


_UNITS = {
    "milliseconds": r"ms, msecs?, millis\w*",
    "seconds": r"secs?, seconds?, sekunden?, secondes?, segundos?, secondi, секунд\w*, сек, 秒",
    "minutes": r"mins?, minutes?, minuten, minutos?, minuti, минут\w*, 分钟",
    "hours": r"hrs?, hours?, stunden?, std, heures?, horas?, ore, uren, час\w*, 小时",
    "days": r"days?, tage?n?, jours?, dias?, giorn[oi], dag(?:en)?, dni, день, дни, дней, днеи, 日数, 天",
    "weeks": r"weeks?, wks?, wochen?, kw, semaines?, semanas?, settiman[ae], недел\w+, 週, 周",
    "months": r"months?, monate?n?, mois, mes(?:es|e|i)?, месяц\w*",
    "years": r"years?, jahre?n?, annees?, anos?",
    "runs": r"runs",
    "cycles": r"cycles",
}
_UNIT_WORDS = {unit: _words(pattern) for unit, pattern in _UNITS.items()}
_UNIT_LETTERS = {"s": "seconds", "h": "hours", "d": "days"}

_FAILURES = _words(
    r"""failures?, fails?, faults?, defects?, bugs?, errors?, issues?, incidents?, crash(?:es)?, problems?, anomal\w+,
    tickets?, \w*fehler\w*, ausfall\w*, defaillances?, defauts?, pannes?, erreurs?, bogues?, fall[oa]s?, defectos?,
    errores, falhas?, defeitos?, erros?, guast[oi], difett[oi], errori, fouten, отказ\w*, ошиб\w+, дефект\w*, сбо[еи]в?,
    故障, 障害, 不具合, バグ, 欠陥, フォールト, 缺陷, 失效, 错误, 결함, 고장"""
)
_COUNTING = _words(
    r"""counts?, cnt, c?fc, freq\w*, found, detected, discovered, reported, new, opened, created, raised, arrivals,
    occurrences, events, \w*anzahl, nombre, nb, cantidad, quantidade, qty, quantity, aantal, liczba, количество, число,
    件数, 数量, 検出"""
)
_NUMBERING = _words(r"number, no, nr, num, n, #, id, index, idx, i, seq\w*, order, nummer, numero, номер, 番号, 序号")
_NUMBER_OF = re.compile(r"^(?:(?:cum\w*|ac+um\w*|total|observed|the) )*(?:number|no|num|n|#|numero) \w")
_NAMING_NUMBER = re.compile(r"\w (?:number|no|nr|num|#|nummer)$")
_SINGULAR_FAILURE = vocabulary(
    "failure, error, defect, bug, fault, issue, event, incident, observation, obs, row, item"
)
_GAP = _words(
    r"""between, betw, btw, btwn, gaps?, tbfs?, tbe, if, ifts?, inter ?(?:fail|arriv|error|event|occur|fault)\w*, iat,
    (?:since|from|after) (?:the )?(?:last|prev\w*|prior), (?:to|until) (?:the )?next, deltas?, dt, diff\w*, waiting,
    zwischen\w*, \w*abstand\w*, entre, tra, tussen, между, 間隔, 间隔, 간격"""
)
_INTERVAL = _words(r"interval\w*, интервал\w*")
_LENGTH = _words(r"lengths?, len, durations?, width, dauer, lange, duree, duracion, duracao, durata")
_CUMULATIVE = _words(
    r"""cum\w*, cfc, ac+um\w*, running, so far, to date, since (?:the )?(?:start|begin\w*), from (?:the )?start, kum\w*,
    накоп\w*, 累積, 累計, 累计, 累积, 누적"""
)
_TOTAL = _words(r"totals?, totale, sum, all, gesamt\w*, summe, всего, итого, 合計, 合计")
_PER_PERIOD = _words(r"per, each, new, daily, weekly, monthly, fc, pro, par, por")
_TIME = _words(
    r"""times?, t, ft, ttfs?, elapsed, timestamps?, uptime, runtime, age, end, \w*zeit\w*, temps, tiempos?, tempos?,
    tijd, czas, время, 時間, 時刻, 时间, 시간"""
)
_PERIOD = _words(
    r"""day, week, wk, month, quarter, year, period[eo]?, sprint, iteration, build, cycle, round, session, phase, stage,
    tag, woche, kw, monat, jahr, jour, semaine, dia, semana, mes, giorno, settimana, dag, день, неделя, месяц, 週, 周"""
)
_EFFORT = _words(
    r"""effort, tests?, testers?, cases, tc, executed, coverage, cov, staff, person, man, work, aufwand, esfuerzo,
    esforco, 工数"""
)
_IRRELEVANT = _words(
    r"""fixed, fix(?:es)?, closed, resolved, corrected, removed, repair\w*, remaining, open, backlog, severity, sev,
    priority, class, mt[bt][fr], rate, intensity, mean, average, avg, predict\w*, expected, estimat\w*, fitted, model,
    forecast, %, percent\w*, ratio, version, release, downtime, ttr, behoben\w*, geschlossen\w*, corriges?"""
)
_INDICATOR = _words(r"indicator, censor\w*, cens, suspen\w*")
_SAID_OF_COUNTS = (_COUNTING, _FAILURES, _CUMULATIVE, _TOTAL, _PER_PERIOD, _PERIOD, _NUMBERING)
_PHRASES = {
    ColumnKind.GAP: _words(r"times? between, inter ?failure, tbf, gaps, failure intervals?"),
    ColumnKind.TIME: _words(r"failure times?, times? (?:of|to) (?:each )?failures?"),
    ColumnKind.COUNT: _words(
        r"(?:failure|fault|defect|error|bug) counts?, (?:failures|faults|defects|errors|bugs) per"
    ),
}
# The literature writes T(i) for the time of the i-th observation, and C(i) for the failures up to it.
_SYMBOL = re.compile(r"([TtC])\(i\)(?!.*(?i:between))")
_LONGEST_NOTES = 5000
_WHOLE_HEADERS = {
    **dict.fromkeys(vocabulary("fn, s no, sl no, sr no, lfd nr, unnamed 0, k, j"), ColumnKind.INDEX),
    **dict.fromkeys(vocabulary("type, event, status, state, failed, observed, flag"), ColumnKind.INDICATOR),
    **dict.fromkeys(vocabulary("start, from, begin, period start, interval start, start time"), ColumnKind.IRRELEVANT),
    **dict.fromkeys(vocabulary("to, until, ends, s, h, ti, tk, tn"), ColumnKind.TIME),
    **dict.fromkeys(vocabulary("fault, kVec"), ColumnKind.COUNT),
    **dict.fromkeys(vocabulary("mtbf, m(t), N(t)"), ColumnKind.UNKNOWN),
}


@lru_cache(maxsize=4096)
def meaning_of(header: str) -> HeaderMeaning:
    """What a header, or a line of notes, says about numbers."""
    if symbol := _SYMBOL.match(header):
        return HeaderMeaning(ColumnKind.TIME if symbol[1] in "Tt" else ColumnKind.COUNT, cumulative=symbol[1] == "C")
    text = plain(header)
    kind = _WHOLE_HEADERS.get(squashed(header)) or _kind(plain(without_remark(header)))
    if kind is ColumnKind.UNKNOWN or (kind is ColumnKind.TIME and _GAP.search(text)):
        kind = _kind(text) if squashed(header) not in _WHOLE_HEADERS else kind
    cumulative, total, per_period = (bool(words.search(text)) for words in (_CUMULATIVE, _TOTAL, _PER_PERIOD))
    return HeaderMeaning(
        ColumnKind.TIME if cumulative and kind in (ColumnKind.GAP, ColumnKind.LENGTH) else kind,
        cumulative,
        total,
        per_period,
    )


def unit_in(text: str) -> str | None:
    """The unit of time that a header or note names."""
    words = plain(text)
    named = [(found.start(), unit) for unit, pattern in _UNIT_WORDS.items() if (found := pattern.search(words))]
    if named:
        return min(named)[1]
    letter = re.search(r"[(\[_ /]([shd])[)\]]?$", text)
    return _UNIT_LETTERS[letter[1]] if letter else None


def kind_in_notes(notes: list[str]) -> ColumnKind:
    """What the notes around a table say that its numbers are."""
    text = plain(" ".join(notes)[:_LONGEST_NOTES])
    said = [kind for kind, phrase in _PHRASES.items() if phrase.search(text)]
    return said[0] if len(said) == 1 or said == [ColumnKind.GAP, ColumnKind.TIME] else ColumnKind.UNKNOWN


def says_cumulative(notes: list[str]) -> bool:
    """Whether the notes around a table call its numbers cumulative."""
    return bool(_CUMULATIVE.search(plain(" ".join(notes)[:_LONGEST_NOTES])))


def unit_in_notes(notes: list[str]) -> str | None:
    """The unit that a line of the notes names by itself, or that they name as in "time in weeks"."""
    if alone := [note for note in notes if is_unit(note[:50])]:
        return unit_in(f"({alone[-1]})")
    phrases = re.findall(r"\b(?:\w+s|(?:per|in|unit) \w+)\b", plain(" ".join(notes)[:_LONGEST_NOTES]))
    units = {unit for phrase in phrases if (unit := unit_in(phrase))}
    return units.pop() if len(units) == 1 else None


def is_unit(text: str) -> bool:
    """Whether the text is a unit of time and nothing else."""
    words = plain(text).removeprefix("cpu ")
    return words in _UNIT_LETTERS or any(pattern.fullmatch(words) for pattern in _UNIT_WORDS.values())


def _kind(text: str) -> ColumnKind:
    failures, timed = _FAILURES.search(text), _TIME.search(text) or unit_in(text)
    if _INDICATOR.search(text):
        return ColumnKind.INDICATOR
    if _IRRELEVANT.search(text) and not _GAP.search(text):
        return ColumnKind.IRRELEVANT
    if _GAP.search(text) and not (_COUNTING.search(text) and not timed):
        return ColumnKind.GAP
    if failures and _counts_failures(text, failures):
        return ColumnKind.COUNT
    if _LENGTH.search(text):
        return ColumnKind.GAP if failures else ColumnKind.LENGTH
    if _INTERVAL.search(text):
        return ColumnKind.GAP if failures else ColumnKind.PERIOD
    if _PERIOD.search(text) and not _COUNTING.search(text):
        return ColumnKind.PERIOD
    if timed and not _PER_PERIOD.search(text):
        return ColumnKind.TIME
    if _EFFORT.search(text) or (timed and not _COUNTING.search(text)):
        return ColumnKind.EFFORT
    if _COUNTING.search(text):
        # "Comment count" counts something else.
        rest = reduce(lambda left, words: words.sub("", left), _SAID_OF_COUNTS, text)
        return ColumnKind.UNKNOWN if len(rest.strip()) > 2 and not unit_in(rest) else ColumnKind.COUNT
    if _NUMBERING.search(text) or text in _SINGULAR_FAILURE:
        # "Report no" and "serial number" name something, where "number of reports" counts.
        names = _NAMING_NUMBER.search(text) and not any(
            words.search(text) for words in (_CUMULATIVE, _TOTAL, _PER_PERIOD)
        )
        is_index = names or re.search(r"\b(?:id|index|idx)\b", text) or (failures and " " in text)
        return ColumnKind.INDEX if is_index else ColumnKind.NUMBER
    return ColumnKind.UNKNOWN


def _counts_failures(text: str, failures: re.Match[str]) -> bool:
    """Tells "failures per week" and "number of faults" from "failure time" and "fault number"."""
    rest = f"{text[: failures.start()]} {text[failures.end() :]}".strip()
    if _NUMBER_OF.match(text) and not unit_in(text[: failures.start()]):
        return True
    if re.search(r"\b(?:counts?|per|each|pro|par|por)\b", rest) and not unit_in(text[: failures.start()]):
        return True
    if re.search(r"\b(?:in|this|during|that) (?:the |this )?(?:period|interval|week|day|month|sprint|test)\b", rest):
        return not _TIME.search(rest)
    if _TIME.search(text) or unit_in(text) or _INTERVAL.search(rest) or _LENGTH.search(rest):
        return False
    # "Failure data" is a title, but "critical failures" are counted.
    is_singular = failures[0] in _SINGULAR_FAILURE
    return not _NUMBERING.search(rest) and (not is_singular or bool(_CUMULATIVE.search(rest) or _TOTAL.search(rest)))
