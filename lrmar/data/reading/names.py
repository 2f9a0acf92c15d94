"""What the names of columns and labels hint at. The data have the last word.

Names are matched as `words` gives them: in lower case, without accents, with spaces between words.
"""

import re

from lrmar.data.reading.values import folded

# For each part, the usual English names, then names that count only if no column has one of those.
LABELS = {
    "category": (
        r"\b(category|categories|type|offen[cs]e|crime|major|minor|mci|class|iucr|fbi)\b",
        r"\b(group|subgroup|ofns|violations?|infractions?|indicateur|tipo|tipologia|reato"
        r"|natureza|iccs)\b|deli[ck]t|delit|straftat|misdrij|brott|lovbrudd|overtr|rikos|przestep"
        r"|案[類类]|罪種",
    ),
    "area": (
        r"\b(area|district|borough|boro|ward|precinct|beat|neighbou?rhood|zone|region|division"
        r"|county|city|town|municipality|tract|[lm]soa|sector|suburb|postcode|zip|force|state)\b",
        r"\b(bocu|geo|geography|lga|province|provincia|commune|comune|comuna|departement|barrio"
        r"|bairro|distrito|municipio|gemeente|gemeinde|wijk|kommune?|alue|powiat|canton)\b"
        r"|bezirk|kreis|stadtteil|\bregio|distrikt|omrade|行政[區区]|市区町村",
    ),
}
# Places that hold others whole, and the police's and the post's own, which cut across others.
PROVINCE = folded(
    r"^(name (of )?)?(province|provincia|provinsi|county|prefecture|departe?a?mento?|bundesland"
    r"|entidad|uf|wojewodztwo|fylke|область|都道府県|省|縣市|시도)( name| code)?$"
)
OVERLAY = r"\b(division|precinct|beat|ward|sector|zone|zip|postcode|force|station|agency|police)\b"
KIND_OF_PLACE = r"^(area|geo|geography|region|location) (type|level)$"
COUNT = (
    r"^(((crime|offen[cs]e|incident|report) )?counts?|n|value|total|freq(uency)?"
    r"|((number|no|num|n|count|total) (of )?)?(crimes|offen[cs]es|incidents|reports|cases))$"
)
MAYBE_COUNT = folded(
    r"\b(count|total|number of|sum)\b|^(number|obs value|anzahl|nombre|aantal|antall?|cantidad"
    r"|quantidade|quantity|qty|liczba|pocet|jumlah|количество|件数|件數|数量|數量|건수)$"
)
DERIVED = r"cleared|solved|detect|arrest|charged|to date|\bytd\b|cumul|rolling|previous|last year"
ROW_NUMBER = r"^(|index|level \d|index level \d|unnamed \d+|objectid|fid)$"
SELDOM_COUNTS = (
    r"\b(id|code|year|month|day|hour|quarter|week|lat(itude)?|lon(g|gitude)?|lng|coordinate"
    rf"|population|rate|percent|rank)\b|^[xy]$|{ROW_NUMBER}"
)
REPORT_ID = r"^(report|incident|crime|offen[cs]e|record|event|unique) ?(id|number|no)$"
ANY_ID = r"(\b(id|number|no|nr|num|key|ref|reference|identifier)|nummer|(incident|case|event)id)$"
OTHER_ID = r"\b(row|object|global|location|address|street|house|block|badge|officer|geo)"

TIME = r"date|time|month|period|datum|fecha|\b(ds|dt|day|data|dato|tid|mois|mes|monat)\b"
YEAR = folded(
    r"year|jahr|\b(yr|annee|an|ano|anio|anno|jaar|ar|vuosi|rok|ev|yil|tahun|год|年[度別份]?|연도|ป)\b"
)
MONTH = folded(
    r"month|monat|\b(mo|mth|mois|mes|mese|maand|man[ae]d|kuukausi|miesiac|mesic|honap|ay|bulan"
    r"|месяц|月[別份]?|월)\b"
)
DAY = r"^(day|tag|jour|dia|giorno|dag)$"
NOT_WHEN = r"updat|modif|edited|refresh|extract|\bload|birth|fiscal|financial|\bfy\b"
CODE = r"\b(id|number|no|code|coordinate|lat|long?|(lat|long)itude)\b"

# Columns and labels that divide reports by something other than offence or place.
TRAIT = (
    r"\b(sex|sexe|sexo|gender|geschlecht|age|race|ethnicity|nationality|motive|bias|outcome"
    r"|status|weapon|premises?|victim|suspect|offender|shift|weekday|day|hour|quarter|source)\b"
)
TRAIT_LABEL = (
    r"^((fe)?males?|(wo)?men|mannlich|weiblich|hommes?|femmes?|hombres?|mujer(es)?"
    r"|kvinn[eo]r|kvinder|man|vrouwen|frauen|naiset|miehet|maschi|femmine|masculin[eo]?|feminin[eo]?"
    r"|adults?|juveniles?|\d+ (to )?\d+ years)$"
)
YES_OR_NO = folded(
    r"^(yes|no|true|false|ja|nein|ne[eji]?|oui|non|si|sim|nao|tak|nie|ano|igen|nem|kylla|ei|evet"
    r"|hayir|ya|tidak|да|нет|так|ні|ναι|οχι|是|否|有|無|无|はい|いいえ|예|아니오|아니요|نعم|لا"
    r"|da|nu|jah|taip|po|jo|ndiyo|hapana|có|không|не|כן|לא|بله|خیر|ใช่|ไม่ใช่)$"
)
NOTE = r"\b(remarks?|(foot)?notes?|comments?|flags?)\b"
PAGE_LABEL = r"^(sheet|page|table|tabelle|feuil|hoja) ?\d+$"
# Columns and labels that say what was measured. Different measures cannot be added up.
MEASURE = r"^(measures?|statistics?|metrics?|unit of measure|uom|contents|variable)$"
MEASURE_LABEL = (
    r"^(number of |offen[cs]es |crimes )?(reported|recorded|cleared|solved|detected|detections"
    r"|arrests|charged|victims|suspects|offenders|counts?|rates?|old|new|revised|provisional)$"
)
COUNT_LABEL = r"^(number|counts?|actual incidents|anzahl|antall?|aantal|nombre|numero)$"
OFFENCE_LABEL = (
    r"theft|burglar|robber|assault|homicide|murder|fraud|larceny|arson|vandal|violen|\bdrugs?\b"
    r"|diebstahl|einbruch|\bvols?\b|cambriol|\brobos?\b|hurto|\bfurt[io]|diefstal|inbraak"
)
RATE_LABEL = r"\brates?\b|\bper (\d|capita|cent)|\bpercent|^seasonally adjusted|^trend$"
LONGER_LABEL = r"^(annual|year(ly)?|quarter(ly)?|anual|annuel|jahr|jahrlich)$"
PART_LABEL = r"^(of which|darunter|davon|dont|di cui|waarvan|varav|heraf|hvorav|w tym)\b"
ROLLING = r"\b(year|(12|twelve) months?) (end(ing|ed)|to)\b|\b(rolling|moving|cumulative)\b"


def words(name: str) -> str:
    """Reduce "Année_deRéférence" to "annee de reference"."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)
    return " ".join(re.findall(r"[^\W_]+", folded(spaced)))


def says(pattern: str, name: str) -> bool:
    """Say whether a name matches one of the patterns above."""
    return bool(re.search(pattern, words(name)))


def marks_counts(title: str, label: str) -> bool:
    """Say whether a label marks its rows as monthly counts. Eurostat's codes are "NR" and "M"."""
    return says(COUNT_LABEL, label) or (words(title)[:4], label) in (("unit", "NR"), ("freq", "M"))
