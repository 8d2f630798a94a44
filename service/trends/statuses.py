"""What the words that stand beside a value, or in its place, say about it."""

import re
from collections.abc import Collection
from enum import Enum
from functools import lru_cache

from service.tabular.sheet import plain
from service.tabular.workbook import Cell
from service.trends.words import any_of, words


class SampleStatus(Enum):
    GOOD = "good"
    BAD = "bad"
    FORCED = "forced"  # set by hand: true of a command, but no measurement
    UNKNOWN = "unknown"


# A line each for English, German, Dutch, French, Spanish with Italian and Portuguese, and the Nordic languages.
_FAULT = (
    "faults?|errors?|failures?",
    "fehler|sto(e?)rung",
    "fout|storing",
    "defauts?|erreurs?|panne",
    "fallos?|falla|averia|errore|errori|guasto|erros?|falha",
    "fel|fejl|feil|vika|virhe",
)
_NO_FAULT = any_of(
    rf"(no|keine?|ohne|geen|pas de?|sans|aucune?|sin|nessun|sem|inget|ingen) ({'|'.join(_FAULT)}|alarme?)( detected)?",
    "non specific",
)
_BAD = any_of(
    *_FAULT,
    "bad|faulty|err|fail(ed)?|down|stale|invalid|off ?line|unreliable|uncertain|questionable|suspect|disabled|hidden",
    "null|nan|n a|na|unknown|unavailable|missing|time ?out|timed out|disconnected|unreachable",
    "oos|out of (service|range)",
    "no (data|value|sensor|response|input|output)|data loss|comm(unication)?s? (loss|lost)|(over|under) ?range",
    "(open|short(ed)?) (loop|circuit)|estimated?|substituted?|interpolated|nok",
    "ungu(e?)ltig|gesto(e?)rt|fehlerhaft|defekt|schlecht|ausfall|ausser betrieb|unbekannt|unsicher|fehlt|kein wert",
    "keine daten|ersatzwert|geschatzt|(fuhler|kabel|draht)bruch|kurzschluss|\\w+(fehler|storung|storing|fout)",
    "ongeldig|defect|slecht|onbekend|onbetrouwbaar|buiten (bedrijf|dienst|gebruik)|geen (data|waarde)|geschat",
    "invalide|mauvaise?|hors (service|ligne)|inconnue?|indisponible|incertaine?|estimee?",
    "invalid[oa]|mal[oa]|fuera de servicio|fuori servizio|desconocid[oa]|sin datos|errat[oa]|estimad[oa]|stimat[oa]",
    "ogiltigt?|ugyldig",
)
_NEGATION = any_of("not|no|non|nicht|niet|pas|nao|ej|ikke|inte")
_FORCED = any_of(
    "overrid(den|e)|forced?|manual|manuell?|hand|handbetrieb|handmatig|handbediend|ubersteuert|forzad[oa]|manuale"
)
_GOOD = any_of(
    "ok(ay)?|good|normal|valid|validated|reliable|on ?line|in service|connected|actual|measured|raw|none|auto(matic)?",
    "start|out of order|unacked|(in )?alarm|off ?normal|(high|low)( limit)?|def",  # an alarm is about a true value
    "gut|gu(e?)ltig|in ordnung|i o|gemessen|wahrer wert|automatik",
    "goed|geldig|normaal|in orde|gemeten",
    "bon(ne)?|valide|normale|correcte?|alarme",
    "buen[oa]|valid[oa]|correct[oa]|buon[oa]|bo[ma]|alarma|allarme",
    "bra|god|giltigt?|gyldig|larm",
)
_ON = "on true open active yes heat heating running enabled ein an auf wahr ja aktiv aan waar marche vrai oui"
_OFF = "off false closed inactive no idle stopped aus zu falsch nein inaktiv uit onwaar dicht nee arrêt faux non"
_STATES = dict.fromkeys(_ON.split(), 1.0) | dict.fromkeys(_OFF.split(), 0.0)
_NO_VALUE = re.compile(r"[\W_]*|#.*|none|nil|undefined|empty|-?inf(inity)?|m")
OPC_GOOD = range(192, 256)


def state_value(cell: Cell) -> float | None:
    return _STATES.get(cell.lower()) if isinstance(cell, str) else None


def means_no_value(text: str) -> bool:
    """Of text in the place of a number."""
    return bool(_NO_VALUE.fullmatch(text.lower())) or status_of(text) is SampleStatus.BAD


@lru_cache(4096)
def status_of(text: str) -> SampleStatus:
    """A status is good only if every word of it is known to be."""
    said = words(text)
    if flags := _bacnet_flags(said):
        _, fault, overridden, out_of_service = flags
        return SampleStatus.BAD if fault or out_of_service else SampleStatus.FORCED if overridden else SampleStatus.GOOD
    said = _NO_FAULT.sub("ok", said)
    if _BAD.search(said) or (_NEGATION.search(said) and _GOOD.search(said) and "alarm" not in said):
        return SampleStatus.BAD
    if _GOOD.sub("", _FORCED.sub("", said)).strip() or (not said and text.strip("{}[]()-–, ")):
        return SampleStatus.UNKNOWN
    return SampleStatus.FORCED if _FORCED.search(said) else SampleStatus.GOOD


def _bacnet_flags(said: str) -> list[bool]:
    """In alarm, fault, overridden and out of service, as four bits."""
    bits = said.replace("true", "t").replace("false", "f").replace(" ", "")
    return [bit in "1t" for bit in bits] if re.fullmatch("[01]{4}|[ft]{4}", bits) else []


def is_flag_heading(heading: str) -> bool:
    """As in `Valid` or `Fault`, over yes and no."""
    return bool(re.fullmatch(r"(is )?(valid|gultig|geldig|valide|ok|good)", heading) or _BAD.fullmatch(heading))


def judge(texts: Collection[str], good: Collection[str] | None, flag: str = "") -> dict[str, SampleStatus]:
    """All that a column of statuses holds. `good` are the user's, and `flag` is a heading that 1 affirms."""
    codes = {text: int(text) for text in texts if re.fullmatch("[0-9]{1,3}", text)}
    found = {text: status_of(text) for text in texts}
    if flag:
        for text in texts:
            if (state := codes.get(text, state_value(text))) in (0, 1):
                found[text] = SampleStatus.GOOD if state == (status_of(flag) is SampleStatus.GOOD) else SampleStatus.BAD
    elif OPC_GOOD[0] in codes.values():
        found |= {text: SampleStatus.GOOD if code in OPC_GOOD else SampleStatus.BAD for text, code in codes.items()}
    elif set(codes.values()) in ({0}, {1}):  # systems differ on which is good, but it never varies
        found |= dict.fromkeys(codes, SampleStatus.GOOD)
    if good is not None:
        listed = set(map(plain, good))
        found |= {text: SampleStatus.BAD for text in texts if found[text] is SampleStatus.UNKNOWN}
        found |= {text: SampleStatus.GOOD for text in texts if plain(text) in listed}
    return found
