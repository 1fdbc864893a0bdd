"""The words that trackers use for types, statuses, resolutions and severities, in their main languages."""

import re
import unicodedata

from srgm.severity import Severity

_WORD = re.compile(r"[^\W_]+")
_UNPRONOUNCED = re.compile("['’\u0300-\u036f]")


def normalised(text: str) -> str:
    """The words of a text without case, accents or punctuation, as the lists below hold them."""
    unaccented = _UNPRONOUNCED.sub("", unicodedata.normalize("NFKD", text.casefold()))
    return " ".join(_WORD.findall(unicodedata.normalize("NFC", unaccented)))


def _phrases(listed: str) -> frozenset[str]:
    return frozenset(map(normalised, listed.split(",")))


DEFECT = _phrases("bug, bugs, defect, defects, regression, regressions")
DEFECT_ALONE = _phrases(
    """Fehler, Defekt, Programmfehler, anomalie, bogue, défaut, error, errores, defecto, fallo, regresión, erro,
    defeito, regressão, errore, difetto, anomalia, regressione, fout, błąd, chyba, hata, bugg, ошибка, баг, дефект,
    регрессия, помилка, バグ, 不具合, 障害, 缺陷, 故障, 错误, 錯誤, 臭蟲, 버그, 결함, fejl, feil, virhe, vika, hiba,
    eroare, defecte, kusur, lỗi, σφάλμα, грешка, 欠陥, 버그 수정, 오류"""
)
"""In a label these count only when they stand alone, since "error" may be a topic, as in error-handling."""
OTHER_WORK = _phrases(
    """task, sub-task, subtask, technical task, story, user story, epic, feature, new feature, feature request,
    enhancement, improvement, suggestion, wish, idea, support, question, chore, change request, Aufgabe, Unteraufgabe,
    Verbesserung, Neue Funktion, Unterstützung, tâche, sous-tâche, évolution, amélioration, nouvelle fonctionnalité,
    récit, assistance, tarea, tareas, subtarea, historia, mejora, nueva función, soporte, tarefa, subtarefa, melhoria,
    nova funcionalidade, funcionalidade, suporte, épico, attività, sottotask, compito, storia, miglioramento,
    funzionalità, taak, subtaak, verbetering, zadanie, podzadanie, historyjka, epika, epik, ulepszenie, nowa funkcja,
    wsparcie, úkol, požadavek, задача, подзадача, история, эпик, улучшение, новая функциональность, поддержка, タスク,
    サブタスク, ストーリー, エピック, 機能, 新機能, 改善, 要望, サポート, 任务, 子任务, 故事, 需求, 功能, 新功能, 改进,
    支持, 任務, 작업, 하위 작업, 스토리, 에픽, 새기능, 개선, 지원"""
)
"""Types that are never a kind of defect."""
OTHER_ISSUE_TYPES = _phrases(
    """issue, ticket, other, test, test case, test plan, test suite, test set, test execution, shared steps,
    documentation, docs, requirement, product backlog item, impediment, risk, review, initiative, theme, objective,
    key result, milestone, spike, research, investigation, design, patch, proposal, request, service request, change,
    release, maintenance, refactoring, tech debt, technical debt, dependency upgrade, umbrella, brainstorming,
    discussion, feedback request, feedback response, code review request, code review response"""
)
"""Types that a tracker sets beside Bug. In a log of defects they may name a kind of defect."""
NEGATION = _phrases("not, non, no, isnt, kein, keine, nicht, pas, não, не, nie, niet")
OTHER_TOPIC = _phrases("test, tests, testing, suite, bounty, bash, tracker")

DUPLICATE = _phrases(
    """duplicate, duplicated, dup, dupe, Duplikat, doppelt, doublon, dupliqué, en double, duplicado, duplicada,
    duplicato, duplicaat, дубликат, дубль, 重複, 重复, 중복, duplikát, duplicita, duplicate bug, dubbel, dubblett,
    повтор, дублируется, 重复Bug, 重複Bug, 重复问题, 重複問題, 二重登録"""
)
NOT_A_BUG = _phrases(
    """not a bug, notabug, not bug, non bug, no bug, not a defect, not an issue, not a problem, invalid, rejected,
    declined, by design, as designed, works as designed, working as designed, works as intended, working as intended,
    works as expected, expected behavior, expected behaviour, works for me, worksforme, cannot reproduce,
    cant reproduce, can not reproduce, could not reproduce, unable to reproduce, not reproducible, no repro,
    user error, false positive, abgewiesen, abgelehnt, ungültig, kein Fehler, nicht reproduzierbar, rejeté, refusé,
    invalide, non reproductible, impossible à reproduire, impossible de reproduire, pas un bug, rechazada, rechazado,
    inválido, no es un error, no se puede reproducir, no reproducible, rejeitada, rejeitado, não é possível reproduzir,
    rifiutato, non riproducibile, afgewezen, odrzucony, отклонена, отклонен, отказ, не ошибка, не воспроизводится,
    却下, 再現不可, 再現できない, 已拒绝, 无法复现, 无法再次复现, 거절, 재현 불가, no change required,
    unable to duplicate, irreproducible, not reproduce, not repro, notrepro, bydesign, to story, tostory,
    convert to story, keine Änderung notwendig, pas un bogue, no es una incidencia, no se requieren cambios,
    incapaz de reproduzir, impossível reproduzir, não é uma tarefa, não é um caso, não é um bug,
    impossibile riprodurre, non è un bug, nessuna modifica richiesta, niet reproduceerbaar, geen wijziging nodig,
    odrzucone, nie można odtworzyć, nie jest błędem, не удается воспроизвести, невозможно воспроизвести,
    изменения не нужны, как задумано, 修正不要, 変更不要, 仕様, 仕様通り, 无法重现, 無法重現, 设计如此, 設計如此,
    不必改, 無須修正, 不是问题, 转为需求, 轉為需求, 转为研发需求"""
)
WONT_FIX = _phrases("wontfix, wont fix, will not fix, willnotfix")
CLOSED = _phrases(
    """Closed, Close, Done, Resolved, Fixed, Verified, Complete, Completed, Finished, Released, Deployed, Shipped,
    Removed, Cancelled, Canceled, Archived, Obsolete, Won't fix, Won't do, Solved, RESO, VERI, CLOS, Erledigt,
    Geschlossen, Gelöst, Fertig, Behoben, Abgeschlossen, Terminé, Terminée, Terminé(e), Fini, Fermé, Fermée, Résolu,
    Résolue, Clos, Clôturé, Corrigé, Annulé, Cerrada, Cerrado, Resuelta, Resuelto, Finalizada, Finalizado, Hecho,
    Listo, Terminado, Cancelado, Fechada, Fechado, Resolvida, Resolvido, Concluído, Concluída, Feito, Pronto,
    Itens concluídos, Chiuso, Chiusa, Risolto, Risolta, Completato, Completata, Fatto, Gesloten, Opgelost, Gereed,
    Klaar, Zamknięty, Zamknięte, Rozwiązany, Rozwiązane, Gotowe, Uzavřený, Vyřešený, Hotovo, Stängd, Löst, Klar,
    Lukket, Kapandı, Çözüldü, Закрыт, Закрыта, Закрыто, Решен, Решена, Решено, Готово, Выполнено, Исправлено, 完了,
    終了, 解決, 解決済み, クローズ, 已关闭, 关闭, 已解决, 完成, 已完成, 已結束, 已解決, 완료, 해결, 해결됨, 종료, 닫힘,
    wontfix, will not fix, willnotfix, not fixable, implemented, delivered, merged, not planned, incomplete, expired,
    moved, inactive, out of date, abandoned, answered, external, workaround, fixed and verified, unlösbar,
    wird nicht behoben, impossible à corriger, ne sera pas résolu, corregida, corregido, no es corregible,
    no se arreglará, corrigido, não corrigível, não será corrigido, corretto, non risolvibile, afgemeld, naprawiony,
    poprawiony, zamknięta, uzavřeno, vyřešeno, opraveno, lezárt, lezárva, megoldva, suljettu, ratkaistu, løst,
    выполнена, исправлена, отработана, отработан, нерешаема, решению не подлежит, 解決済, 修正済, 修正済み, 実装済,
    已修正, 已修复, 已關閉, 无法修复, 無法修復, 不做修改, 不做處理, 不予解决, 不予解決, 外部原因, 폐쇄"""
)
"""Statuses and resolutions of an issue on which no more work is planned."""
OPEN = _phrases(
    """Submitted, Reported, To be discussed, Under investigation, Ready, Planned, Analysis, On review, In test,
    Open, Opened, New, To Do, Backlog, Active, In Progress, Doing, Reopened, Assigned, Confirmed, Unconfirmed,
    Unresolved, Triage, Triaged, In Review, Review, Code review, In Testing, Testing, In QA, Blocked, On hold, Pending,
    Waiting, Feedback, Approved, Committed, Proposed, Acknowledged, Started, Unstarted, Deferred, indeterminate,
    Selected for Development, Patch available, Needinfo, Offen, Neu, In Bearbeitung, In Arbeit, Zu erledigen, Aufgaben,
    Wiedereröffnet, Erneut geöffnet, Ouvert, Ouverte, Nouveau, À faire, En cours, Rouvert, Réouvert, Commentaire,
    Abierta, Abierto, Nueva, Nuevo, En curso, En progreso, Por hacer, Tareas por hacer, Reabierta, Reabierto,
    Comentarios, Aberto, Aberta, Nova, Novo, Em andamento, A fazer, Reaberto, Aperto, Aperta, Nuovo, In corso,
    In elaborazione, Da fare, Da completare, Riaperto, Nieuw, In behandeling, Te doen, Nowy, Otwarte, W toku,
    Do zrobienia, Открыт, Открыта, Новая, Новый, В работе, К выполнению, Сделать, Переоткрыт, Обратная связь, 新規,
    進行中, 未対応, 作業前, オープン, フィードバック, 新建, 进行中, 待办, 处理中, 打开, 重新打开, 反馈, 신규, 진행,
    진행 중, 해야 할 일, 열림, todo, re-opened, reopen, activated, in work, in development, investigating, accepted,
    needs triage, ready for QA, ready for test, ready for review, retest, not fixed, not started, postponed, suspended,
    later, Rückmeldung, anerkannt, bestätigt, zugewiesen, aufgeschoben, Nicht erledigt, Ungelöst, accepté, confirmé,
    affecté, suspendu, Non résolu, se necesitan más datos, aceptada, confirmada, asignada, suspendida, Sin resolver,
    No resuelta, retorno, admitido, confirmado, atribuído, suspenso, Não resolvido, assegnato, confermato, sospeso,
    Non risolto, toegewezen, bevestigd, erkend, heropend, otwarty, przypisany, potwierdzony, uznany, ponownie otwarty,
    nierozwiązane, nový, otevřený, přiřazený, новое, нужен отклик, рассмотрена, подтверждена, назначена, назначен,
    переоткрыта, повторно открыта, отложена, Не решен, Нет решения, 内容確認済, 再現済, 担当者決定, 差し戻し, 保留,
    未解決, 未解决, 未处理, 认可, 已确认, 已分派, 已分配, 稍后处理, 激活, 延期处理, 延期處理, 尚未分析, 已重啟,
    暫緩處理, 미해결, 할당됨"""
)
"""Statuses and resolutions of an issue that is not fixed yet."""
NO_RESOLUTION = _phrases(
    """Nierozwiązane, Sin resolución, Не решено, Unresolved, Open, Reopened, Nicht erledigt, Ungelöst, Non résolu,
    Sin resolver, No resuelta, Não resolvido, Non risolto, Не решен, Нет решения, 未解決, 未解决, 미해결"""
)

SEVERITY_WORDS: dict[Severity, frozenset[str]] = {
    "critical": _phrases(
        """critical, crit, blocker, blocking, showstopper, show stopper, fatal, urgent, immediate, highest, emergency,
        catastrophic, very high, kritisch, blockierend, dringend, sofort, höchste, am höchsten, sehr hoch, critique,
        bloquant, bloquante, urgente, immédiat, la plus élevée, la plus haute, très haute, crítica, crítico,
        bloqueante, bloqueador, bloqueadora, inmediata, imediata, más alta, la más alta, muy alta, mais alta,
        altíssima, bloccante, immediata, massima, kritiek, hoogste, krytyczny, pilny, natychmiastowy, критический,
        критичный, критическая, блокирующий, блокер, срочный, немедленный, наивысший, самый высокий, 緊急, 今すぐ,
        急いで, 最高, 致命的, 紧急, 立刻, 致命, 严重, 긴급, 즉시, 가장 높음"""
    ),
    "high": _phrases(
        """high, major, severe, serious, important, hoch, schwer, schwerwiegend, haut, haute, élevé, élevée, majeur,
        majeure, alta, alto, mayor, grave, maggiore, hoog, wysoki, высокий, высокая, серьезный, 高, 高め, 重要, 높음"""
    ),
    "medium": _phrases(
        """medium, med, normal, moderate, average, mittel, moyen, moyenne, normale, media, medio, gemiddeld, normaal,
        normalny, средний, нормальный, обычный, 中, 通常, 普通, 一般, 보통"""
    ),
    "low": _phrases(
        """low, lowest, minor, trivial, cosmetic, niedrig, niedrigste, gering, geringfügig, bas, basse, faible, mineur,
        mineure, baja, bajo, menor, baixa, baixo, bassa, minore, laag, niski, низкий, низкая, незначительный, 低, 低め,
        最低, 낮음"""
    ),
}
"""These name a severity wherever they stand, in a label too."""
SEVERITY_VALUES: dict[Severity, frozenset[str]] = {
    "critical": _phrases(
        """block, crash, stopper, data loss, must fix, show-stopper, unbreak now, Absturz, plantage, fallo, bloqueo,
        caída, travamento, obstáculo, imediato, blocco, blokkerend, onmiddellijk, blokada, blokujący, awaria,
        najwyższy, авария, падение, блокировка, блокирующее, блокирующая, критическое, срочная, неотложный, クラッシュ,
        システム停止, 即時, 崩溃, 宕机, 加急, 特急, 阻塞, 當機"""
    ),
    "high": _phrases(
        """error, schwerer Fehler, grande, groot, poważny, ważny, duży, большое, большая, значительный, важный,
        メジャー, 很严重, 主要"""
    ),
    "medium": _phrases("""warning, średni, среднее, средняя, нормальная, обычная"""),
    "low": _phrases(
        """info, debug, text, tweak, typo, very low, nice to have, Fehler im Text, Unschönheit, kleinerer Fehler,
        simple, texte, cosmétique, texto, ajuste, mínimo, pequeno, leve, banale, testo, ritocco, klein, triviaal,
        tekst, drobny, trywialny, najniższy, пустяк, простая, малая, текст/опечатка, текст, опечатка, неудобство,
        малое, тривиальный, マイナー, 些細, 表示, 微調整, 小细节, 细节, 文字, 小调整, 小错误, 轻微, 次要, 提示"""
    ),
}
"""These name a severity only as the whole value of a severity or priority field."""
FEATURE_SEVERITIES = _phrases(
    """feature, enhancement, wishlist, Feature-Wunsch, fonctionnalité, funcionalidad, recurso, funcionalidade,
    funzionalità, нововведение, новая возможность, предложение, 機能要望, 要望, 新功能, 新特性"""
)
"""The severity by which Mantis and Bugzilla mark a request for a feature."""
UNRATED = _phrases(
    """none, no priority, not set, unset, undefined, unspecified, unassigned, unprioritized, unprioritised, undecided,
    untriaged, needs triage, unknown, tbd, n/a, keine, aucune, ninguna, nenhuma, nessuna, geen, brak, нет, 无, 無,
    なし, 未設定, 없음"""
)
