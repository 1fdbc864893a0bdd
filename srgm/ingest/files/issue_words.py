"""The headers of tracker exports, in the trackers' main languages. Earlier headers are preferred."""

import re

from srgm.ingest.files.words import squashed, vocabulary, without_remark

HEADERS = {
    "id": vocabulary(
        """Issue key, Work item key, Key, IID, identifier, short id, reference, Vorgangsschlüssel, Schlüssel,
        Clé de ticket, Clé du ticket, Clé de la demande, Clé, Clave de incidencia, Clave de la incidencia, Clave,
        Chave do item, Chave da item, Chave da pendência, Chave, Chiave ticket, Chiave del ticket, Chiave,
        Issuesleutel, Issue-code, Sleutel, Klucz zgłoszenia, Klucz, Ключ проблемы, Ключ задачи, Ключ запроса, Ключ,
        Код, 課題キー, キー, 问题关键字, 事务密钥, 关键字, 이슈 키, 키, Issue number, number, Bug ID, Defect ID, ID, #,
        Issue ID, Work item ID, Ticket ID, Ticket, Ticket number, Bug #, Bug no, Bug number, Defect #, Defect no,
        Defect number, Issue #, Issue no, Failure ID, Failure number, Failure no, Fault ID, Case, Ref, No, Nr, Num,
        Nummer, Numéro, Número, Номер, 番号, 编号, 編號, 번호,
        Identifiant, Identificador, Identyfikator, Sr no, S no, Sl no"""
    ),
    "tracker_id": vocabulary(
        """Issue id, Work item id, Vorgangs-ID, ID de ticket, ID du ticket, ID de la incidencia, ID de incidencia,
        ID do item, ID da item, ID ticket, Идентификатор проблемы, Идентификатор задачи, 課題 ID, 问题ID, 이슈 ID, id,
        Id. zgłoszenia"""
    ),
    "title": vocabulary(
        """Summary, Title, Subject, short desc, Title 1, Headline, Name, Zusammenfassung, Titel, Thema, Betreff, Résumé,
        Titre, Sujet, Resumen, Título, Asunto, Resumo, Assunto, Riepilogo, Titolo, Oggetto, Samenvatting, Onderwerp,
        Podsumowanie, Temat, Předmět, Ämne, Konu, Тема, Заголовок, Название, 要約, 題名, 件名, タイトル, 概要, 主题,
        标题, 主旨, 요약, 제목, Description, Beschreibung, Descripción,
        Сводка, 摘要, Sommario, Shrnutí"""
    ),
    "url": vocabulary("html url, web url, permalink, URL, Link"),
    "created": vocabulary(
        """Created, Created at, Created on, Created date, Date created, Create date, Creation date, Creation time,
        Created time, Create time, Time created, Creation, creation ts, Opened, opendate, Opened at, Opened on,
        Opened date, Date opened, Open time, Reported, Reported at, Reported on, Reported date, Date reported,
        Report date, Submitted, Date submitted, Submit date, Submitted on, Found, Found at, Found on, Found date,
        Date found, Detected, Detected at, Detected on, Detected on date, Detection date, Date detected, Discovered,
        Date discovered, Discovery date, Raised, Date raised, Raised on, Filed, Logged, Date logged, First seen,
        Occurred, Occurred at, Failed at, Failure date, Failure time, Erstellt, Erstellt am, Angelegt, Angelegt am,
        Erstellungsdatum, Erstelldatum, Gemeldet, Gemeldet am, Eröffnet, Geöffnet, Gefunden, Création, Créé, Créé le,
        Date de création, Ouvert le, Date d'ouverture, Creado, Creada, Creado el, Fecha de creación, Creación, Criado,
        Criada, Criado em, Data de criação, Creato, Creati, Creata, Creato il, Data di creazione, Data creazione,
        Aangemaakt, Aangemaakt op, Gemaakt, Aanmaakdatum, Utworzono, Utworzone, Data utworzenia, Vytvořeno, Vytvorené,
        Skapad, Oprettet, Opprettet, Luotu, Létrehozva, Oluşturulma, Oluşturuldu, Creat la, Создано, Создан, Создана,
        Дата создания, Створено, 作成日, 作成日時, 作成, 登録日, 起票日, 発生日, 発見日, 创建于, 创建日期, 创建时间,
        已创建, 建立日期, 建立於, 생성일, 만듦, 등록, 등록일, 생성됨, 만든 날짜,
        Meldungsdatum, Date de soumission, Fecha de envío, Fecha de reporte, Data de Envio, Data
        de submissão, Data de abertura, Data di invio, Data segnalazione, Datum ingediend, Data
        zgłoszenia, Datum vložení, Дата регистрации, 報告日, 登録日時, 报告日期, 提交日期, 提交时间, 发现日期, 創建日期,
        回報日期, 보고일, Identified, Date identified, Identified on, Logged on, Logged date, Raised
        date, Submitted date"""
    ),
    "updated": vocabulary(
        """Updated, Updated at, Updated on, Updated date, Date updated, Last updated, Last update, Changed,
        Changed date, Last changed, last change time, delta ts, Modified, Modified date, Last modified, Last seen,
        As of, Aktualisiert, Aktualisiert am, Geändert, Geändert am, Änderungsdatum, Mise à jour, Mis à jour, Modifié,
        Date de modification, Actualizado, Actualizada, Fecha de modificación, Atualizado, Atualizado(a), Alterado em,
        Alterado, Aggiornato, Bijgewerkt, Gewijzigd, Laatst gewijzigd, Zaktualizowano, Data modyfikacji, Aktualizováno,
        Uppdaterad, Opdateret, Oppdatert, Päivitetty, Módosítva, Güncellenme, Обновлено, Обновлен, Дата изменения,
        Оновлено, 更新日, 更新日時, 更新, 更新于, 更新日期, 更新时间, 已更新, 변경, 변경일, 수정일, 업데이트됨,
        Zuletzt aktualisiert, Zuletzt geändert, Dernière modification, Última actualización,
        Última modificación, Última Atualização, Изменен, Изменена, 最后更新, 修改日期, 最后修改日期, 最終更新,
        Last edited date"""
    ),
    "closed": vocabulary(
        """Resolved, Resolved at, Resolved on, Resolved date, Date resolved, Resolution date, last resolved, Fixed,
        Fixed at, Fixed on, Fixed date, Fix date, Date fixed, Closed, Closed at, Closed on, Closed date, Close date,
        Date closed, Closing date, Closure date, Completed, Completed at, Completed date, Canceled, Canceled at,
        Erledigt, Gelöst, Behoben, Geschlossen, Geschlossen am, Résolu, Résolue, Date de résolution, Fermé, Fermé le,
        Date de fermeture, Date de clôture, Resuelta, Resuelto, Cerrada, Cerrado, Fecha de cierre, Resolvido, Concluído,
        Fechado, Risolto, Risolti, Chiuso, Opgelost, Gesloten, Rozwiązane, Data zamknięcia, Uzavřeno, Stängd, Lukket,
        Решено, Дата решения, Закрыта, Закрыто, Дата закрытия, 解決日, 終了日, 完了日, 已解决, 解决日期, 结束日期,
        关闭时间, 結束日期, 해결됨, 해결일, 완료일,
        关闭日期, 解決日期, 關閉日期, Data rozwiązania"""
    ),
    "status": vocabulary(
        """Status, State, bug status, Issue status, Defect status, Current status, Zustand, État, Statut, Estado,
        Situação, Stato, Stan, Stav, Tila, Durum, Статус, Состояние, ステータス, 状態, 状态, 狀態, 상태,
        is open, Open"""
    ),
    "status_category": vocabulary(
        """Status Category, State category, State type, Statuskategorie, Catégorie d'état, Categoría de estado,
        Categoria do status, Категория статуса, ステータス カテゴリ, 状态类别"""
    ),
    "resolution": vocabulary(
        """Resolution, Resolved Reason, state reason, Close reason, Reason, Lösung, Resolución, Resolução, Risoluzione,
        Oplossing, Rozwiązanie, Решение, Резолюция, 解決状況, 解决结果, 解决方案, 해결책, 해결,
        处理状况, 解決方案, Řešení"""
    ),
    "duplicate_of": vocabulary("dupe of, dup id, Duplicate of, duplicated to id, Duplicate, is duplicate"),
    "type": vocabulary(
        """Issue Type, Work Item Type, Work type, Tracker, Ticket type, Item type, Type, Kind, Vorgangstyp, Typ,
        Arbeitselementtyp, Type de ticket, Type de demande, Type d'élément de travail, Tipo de incidencia,
        Tipo de elemento de trabajo, Tipo de item, Tipo de item de trabalho, Tipo de pendência, Tipo ticket,
        Tipo di ticket, Tipo, Typ zgłoszenia, Typ zagadnienia, Fronta, Ärendetyp, İş tipi, Тип задачи, Тип запроса,
        Тип проблемы, Трекер, Тип, 課題タイプ, トラッカー, 種別, 问题类型, 事务类型, 工作项类型, 跟踪, 类型, 追蹤標籤,
        이슈 유형, 유형, is bug, is defect"""
    ),
    "labels": vocabulary(
        """Labels, Label, Tags, Tag, Keywords, Stichwörter, Stichworte, Étiquettes, Etiquetas, Rótulos, Etichette,
        Categorias, Etykiety, Метки, Теги, ラベル, タグ, 标签, 레이블"""
    ),
    "severity": vocabulary(
        """Severity, bug severity, Defect severity, Severity level, Sev, Criticality, Schweregrad, Schwere, Gravité,
        Sévérité, Criticité, Severidad, Gravedad, Severidade, Gravidade, Gravità, Ernst, Серьезность, Важность,
        Критичность, 重大度, 重要度, 深刻度, 严重程度, 严重性, 심각도, level,
        Impact, Auswirkung, Impacto, Влияние, Ważność, Závažnost, 嚴重程度, 嚴重性, 严重等级"""
    ),
    "priority": vocabulary(
        """priority label, Priority, Prio, Priorität, Priorité, Prioridad, Prioridade, Prioriteit, Priorytet, Priorita,
        Prioritet, Öncelik, Приоритет, Пріоритет, 優先度, 优先级, 優先權, 우선순위"""
    ),
    "component": vocabulary(
        """Components, Component, Area Path, Area, Module, Subsystem, Komponenten, Komponente, Komponente(n),
        Bereichspfad, Composants, Composant, Componentes, Componente, Componenti, Componenten, Komponenty, Компоненты,
        Компонент, コンポーネント, 模块, 组件, 컴포넌트, 구성 요소, Category, Kategorie, Catégorie, Categoría,
        Категория, カテゴリ, 类别, 범주,
        Categoria, Kategoria, 分类, 所属模块, 所屬模組"""
    ),
    "release": vocabulary(
        """Affects versions, Affects version, Affected versions, Affected version, Affects, Found in, Found in version,
        Found in release, Detected in release, Releases, Release, versions, Version, Product version,
        Betrifft Version(en), Betrifft Versionen, Betroffene Versionen, Affecte la/les version(s),
        Affecte les versions, Versions affectées, Versions concernées, Versiones afectadas, Versión(es) afectada(s),
        Afecta a las versiones, Versões afetadas, Versioni interessate, Затронутые версии, Затрагивает версии,
        影響バージョン, 影响版本, 영향받는 버전,
        Produktversion, Version du produit, Versión del producto, Versão do Produto, Версия
        продукта, 产品版本, 影響版本"""
    ),
    "milestone": vocabulary(
        """Milestone, Target milestone, Target version, Fix versions, Fix version, Fixed version, Iteration Path,
        project milestone, Meilenstein, Zielversion, Lösungsversion(en), Lösungsversionen, Jalon, Version cible,
        Versions corrigées, Version(s) corrigée(s), Versión prevista, Versiones corregidas, Versão, Versões corrigidas,
        Versione prevista, Versie, Wersja docelowa, Версия, Исправить в версиях, 対象バージョン, 修正バージョン,
        目标版本, 修复的版本, 목표버전,
        Version ciblée, Previsto para a Versão, Целевая версия"""
    ),
    "keys": vocabulary("srgm keys"),
    "pull_request": vocabulary("pull request, is pull request"),
}

POSSIBLE_TYPE = vocabulary("Category, Classification, Class, Art")
"""These hold either the type of an issue or the kind of a defect."""

ANY_DATE = vocabulary(
    """Date, Dates, Day, Time, Timestamp, ts, Date time, Date and time, When, Datum, Zeit, Uhrzeit, Heure, Hora,
    Zeitpunkt, Fecha, Data, Jour,
    Дата, 日付, 日時, 日期, 时间, 날짜"""
)
CREATION_STEM = re.compile(r"creat|open|report|found|detect|discover|submit|rais|occur|fail|defect|bug|fault|crash")
OTHER_DATE_STEM = re.compile(
    r"updat|chang|modif|clos|resol|fix|due|deadline|last|view|start|end|target|finish|complet|verif|releas|export|plan"
)
PERSONAL_STEM = re.compile(r"assign|report|creator|author|autor|owner|watch|comment|mail|user|\bby\b|descri|body")

YES_OR_NO = dict.fromkeys(vocabulary("true, yes, y, 1, x, ja, oui, sí, wahr, vrai"), True) | dict.fromkeys(
    vocabulary("false, no, n, 0, nein, non, falsch, faux"), False
)

DEFECT_PREFIX = re.compile(r"^(?:bug|defect|fault|fehler|缺陷|不具合|障害|バグ)(?=..)")
"""In a log of defects, headers often start so: Defect ID, Bug状态."""

_FIELD_PREFIX = re.compile(r"^(?:fields[./_]|System\.|Microsoft\.VSTS\.\w+\.|cf_)+|\.(?:name|title)$")
_CUSTOM_FIELD = re.compile(
    r"(?:custom field|benutzerdefinierte\w* feld\w*|champs? personnalisés?|campo personali\w+|пользовательское поле"
    r"|カスタム ?フィールド|自定义字段)\s*[(（](.+)[)）]",
    re.IGNORECASE,
)
_KNOWN = {name for names in (*HEADERS.values(), ANY_DATE, POSSIBLE_TYPE) for name in names}


def field_name(header: str) -> str:
    """The name of the field in a column, without the wrapping that its tracker adds."""
    custom = _CUSTOM_FIELD.fullmatch(header)
    return custom[1] if custom else _FIELD_PREFIX.sub("", header)


def spellings(header: str) -> set[str]:
    """The forms under which a header is looked up."""
    name = field_name(header)
    bare = squashed(without_remark(name))
    return {squashed(name), bare, DEFECT_PREFIX.sub("", bare)}


def is_issue_header(header: str) -> bool:
    """Whether this is a header that trackers use."""
    return not _KNOWN.isdisjoint(spellings(header))
