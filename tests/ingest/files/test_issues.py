import json

import pytest

DAYS = ["2026-02-02", "2026-02-13", "2026-02-13", "2026-03-18"]


@pytest.mark.parametrize(
    ("row", "header"),
    [
        *(("{day}", name) for name in (None, "date", "created", "found_at", "Failure date", "Bugs", "timestamp")),
        ("{day} 00:00:00", None),
        ("{n},{day}", None),
        ("{n} {day}", None),
        ("{day},{n}", None),
        ("{n}0{n},{day}", None),
        ("BUG-{n},{day},Cart fails", None),
        ("{day},Cart fails", "date,description"),
        ("{day},1", "date,severity"),
        *(("{n},{day}", f"id,{name}") for name in ("created", "createdAt", "Date Reported", "date", "Päivämäärä")),
        ("{n},{day}", "bug,date"),
        ("{day},{n}0{n}", "date,issue"),
        ("{n}0{n},{day},3", "id,created,comment count"),
        ("{n},{day}", "defect_id,detected_on"),
        ("{n},{day},2026-12-01,3", "id,opened,due date,story points"),
        ("{n},{day},2,1", "id,date,comments,hours spent"),
        ("{n},Cart fails,{day},14", "id,title,firstSeen,count"),
        ("{n},{day},UI", "id,created,defect type"),
        ("{n},{day},", "id,created,labels"),
        ("TC-7,{day}", "ref,created"),
        ("{n},{day}", "Project,Shop\nExported,2026-03-20\n\nid,created"),
        ("Cart fails,{day}", "Project,Shop\nExported,2026-03-20\n\ntitle,created"),
    ],
)
def test_plain_lists_of_dates_count_every_row(summary, row, header):
    rows = [row.format(n=n, day=day) for n, day in enumerate(DAYS, 1)]
    read = summary("\n".join([header, *rows] if header else rows))
    assert (read.defects, read.open, read.end) == (4, None, 44)


@pytest.mark.parametrize(
    ("header", "words", "encoding"),
    [
        ("Work item key,Work type,Status,Summary,Created,Resolved", "Bug,Story,Done,To Do", "utf-8"),
        (
            "Vorgangsschlüssel,Vorgangstyp,Status,Zusammenfassung,Erstellt,Erledigt",
            "Fehler,Aufgabe,Fertig,Offen",
            "cp1252",
        ),
        (
            "Clave de incidencia,Tipo de Incidencia,Estado,Resumen,Creada,Resuelta",
            "Error,Tarea,Cerrada,Abierta",
            "cp1252",
        ),
        ("Chave da item,Tipo de item,Status,Resumo,Criado,Resolvido", "Bug,Tarefa,Concluído,Aberto", "cp1252"),
        ("#,Tracker,Statut,Sujet,Créé,Fermé", "Anomalie,Evolution,Résolu,Nouveau", "mac_roman"),
        ("#,Typ zagadnienia,Status,Temat,Data utworzenia,Data zamknięcia", "Błąd,Zadanie,Zamknięty,Nowy", "cp1250"),
        ("#,Трекер,Статус,Тема,Создано,Закрыта", "Ошибка,Улучшение,Закрыта,Новая", "cp1251"),
        ("#,トラッカー,ステータス,題名,作成日,終了日", "バグ,機能,終了,新規", "cp932"),
        ("#,跟踪,状态,主题,创建于,结束日期", "错误,功能,已关闭,新建", "gb18030"),
        ("#,追蹤標籤,狀態,主旨,建立日期,結束日期", "臭蟲,功能,已結束,新建立", "cp950"),
        ("#,유형,상태,제목,등록,완료일", "결함,새기능,완료,신규", "cp949"),
        ("bug_id,bug_type,bug_status,short_desc,opendate,cf_last_resolved", "defect,task,RESOLVED,NEW", "utf-8"),
        ("System.Id,System.WorkItemType,System.State,System.Title,System.CreatedDate,x", "Bug,Task,Done,New", "utf-16"),
        ("No,Category,Fixed,What,Date found,y", "Bug,Feature,yes,no", "utf-8"),
    ],
)
def test_headers_and_statuses_in_the_trackers_languages(summary, header, words, encoding):
    bug, other, closed, still_open = words.split(",")
    rows = [(bug, closed), (other, closed), (bug, still_open), (bug, closed)]
    lines = [f"{n},{kind},{status},t,{DAYS[n]}," for n, (kind, status) in enumerate(rows)]
    read = summary("\n".join([header, *lines]).encode(encoding))
    assert (read.defects, read.open, read.end) == (3, 1, 44)


def test_the_status_outranks_a_closing_date_that_outlived_a_reopening(summary):
    rows = "1,Feedback,2026-02-02,2026-02-03\n2,Parked,2026-02-02,2026-02-03\n3,Parked,2026-02-02,"
    assert summary("#,Status,Created,Closed\n" + rows).open == 2


def test_unknown_statuses_count_as_open_with_a_warning(summary):
    read = summary("id,status,created\n1,Live,2026-02-02\n2,6 - Closed,2026-02-03\n3,Not fixed,2026-02-04")
    assert read.open == 2
    assert "the status 'Live' as open" in read.warnings[0]


def test_repeated_and_custom_columns_are_all_read(reading):
    text = (
        "Issue key,Issue Type,Created,Component/s,Component/s,Affects Version/s,Fix Version/s,"
        "Custom field (Severity),Custom field (Team),Reporter\n"
        "SHOP-1,Bug,13/Feb/26 9:00 AM,cart,web,2.0,2.1,Blocker,blue,user"
    )
    fields = reading(text).snapshots[0].fields
    assert (fields["components"], fields["affects"], fields["milestone"]) == (["cart", "web"], ["2.0"], "2.1")
    assert (fields["severity"], fields["custom"]) == ("Blocker", {"Team": ["blue"]})


def github(number, **more):
    milestone = {"title": "2.0", "created_at": "2020-01-01T00:00:00Z"}
    said = {"id": 900 + number, "number": number, "title": "t", "milestone": milestone, "labels": [{"name": "bug"}]}
    return said | {"created_at": f"{DAYS[number]}T00:00:00Z", "state": "open", "closed_at": None} | more


def jira(number, status, category):
    fields = {"created": f"{DAYS[number]}T00:00:00.000+0000", "issuetype": {"name": "Bug"}, "summary": "t"}
    return {"key": f"S-{number}", "fields": fields | {"status": {"name": status, "statusCategory": {"key": category}}}}


def bugzilla(number, **more):
    return {"id": number, "summary": "t", "creation_time": f"{DAYS[number]}T00:00:00Z", "keywords": ["crash"]} | more


@pytest.mark.parametrize(
    "text",
    [
        json.dumps([github(0, state="closed"), github(1, pull_request={"url": "x"}), github(3)]),
        json.dumps([github(0, state="closed")]) + json.dumps([github(3)]),
        json.dumps([[github(0, state="closed")], [github(3)]]),
        "\n".join(map(json.dumps, [github(0, state="closed"), github(3, closed_at="0001-01-01T00:00:00Z")])),
        "// saved 2020-01-01\n" + json.dumps({"total_count": 2, "items": [github(0, state="closed"), github(3)]}),
        json.dumps({"data": {"repository": {"issues": {"nodes": [github(0, state="CLOSED"), github(3)]}}}}),
        json.dumps({"total": 2, "issues": [jira(0, "Live", "done"), jira(3, "Closed?", "indeterminate")]}),
        json.dumps(
            {"bugs": [bugzilla(0, is_open=False), bugzilla(1, is_open=False, dupe_of=7), bugzilla(3, is_open=True)]}
        ),
    ],
)
def test_the_json_of_trackers_apis(summary, text):
    read = summary(text)
    assert (read.defects, read.open, read.end, read.warnings) == (2, 1, 44, [])


@pytest.mark.parametrize(
    "text",
    [
        "#,Tracker,Status,Subject,Updated\n1,Bug,New,t,2026-02-02",
        "#,Tracker,Tila,Aihe,Muokattu\n1,Bug,Uusi,t,2026-02-02",
        "ID,Work Item Type,Title,State,Priority\n7,Bug,t,New,2\n9,Bug,t,New,1",
        "id,closed\n1,2026-02-02",
        "id,due date\n1,2026-02-02",
        "id,title,status,estimate\n1,Cart fails,open,2.5\n2,Cart fails,open,1.5",
        '[{"number": 7, "title": "t", "updatedAt": "2026-02-02T00:00:00Z"}]',
    ],
)
def test_no_other_date_or_number_stands_in_for_the_creation_date(refusal, text):
    assert "--column created=HEADER" in refusal(text)


def test_flags_and_a_column_of_times_are_understood(summary):
    rows = "2026-02-02,06:00,yes,no,open\n2026-02-02,18:00,yes,no,2026-02-03\n2026-02-02,18:00,no,no,2026-02-03"
    read = summary(f"date,time,is_bug,duplicate,closed\n{rows}\n2026-02-02,19:00,yes,yes,2026-02-03")
    assert (read.defects, read.open, read.end) == (2, 1, pytest.approx(13 / 24))


def test_options_name_the_columns(summary):
    text = "a,b,c,d\n2026-02-02,2026-02-05,Bug,x\n2026-02-04,,Task,y\n2026-02-06,,Bug,z"
    read = summary(text, columns={"created": "A", "closed": 2})
    assert (read.defects, read.open, read.end) == (2, 1, 4)
    assert summary(text, columns={"created": "a", "type": "none"}).defects == 3


def test_skipped_rows_add_up_by_reason(summary):
    header = "id,type,status,created\n"
    rows = "1,Bug,Open,2026-02-02\n2,Task,Open,2026-02-03\n3,Bug,Duplicate,2026-02-04\n4,Bug,Open,\n"
    read = summary(header + rows + header + "1,Bug,Open,2026-02-02\n")
    reasons = ("not a defect", "duplicate", "no creation date", "repeated header", "repeated")
    assert (read.rows, read.defects, read.skipped) == (6, 1, dict.fromkeys(reasons, 1))
    assert "line 5" in read.warnings[0]


def rows(count, status="open", header="id,status,created"):
    return "\n".join([header, *(f"{n},{status or ('open', 'closed')[n % 2]},2026-02-02" for n in range(count))])


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (rows(1000, None), "exactly 1,000 rows"),
        (rows(30, None, "number,state,createdAt"), "--limit"),
        (rows(7), "Every issue is open"),
        (rows(21, "closed"), "Every issue is closed"),
        (json.dumps({"total": 9, "issues": [jira(0, "Done", "done")]}), "1 of 9"),
        ("id,created\n1,2026-02-02\n2,2162-02-02", "in the future"),
        ("id,created,updated\n1,2020-02-02,2020-02-03\n2,2020-03-02,2024-01-01", "--until"),
        ("id,type,created\n1,Task,2026-02-02", "'Task'"),
        ("Issue key,Issue Type,Created\nS-1,Crash,2026-02-02", "'Crash'"),
    ],
    ids=lambda value: value[:20],
)
def test_signs_of_a_cut_off_export_give_a_warning(summary, text, warning):
    (given,) = summary(text).warnings
    assert warning in given
