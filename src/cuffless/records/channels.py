"""Telling the channels of a file apart by their names."""

import re
from collections.abc import Sequence
from functools import lru_cache

from pydantic import Field

from cuffless.common.errors import CufflessError, abridge, unknown_choice
from cuffless.common.settings import Settings
from cuffless.records.tables.header import fold, split_unit, words_of
from cuffless.records.tables.times import may_be_time_name

ROLES = ("ecg", "ppg", "abp")
NAME_BY_HAND = "name them with ecg, ppg and abp (such as --ppg NAME, or dataset.ppg=NAME)"

_FILLER = re.compile(
    r"wave(form)?|wav|raw|signal|sig|data|values?|samples?|filt(ered)?|clean(ed)?|lead|ch(annel)?\d*|line"
)
# Words that make a column something derived from the waveform, such as "ECG HR" or "PPG quality".
_DERIVED = re.compile(
    r"mean|avg|average|min|max|sys(t|tolic)?|dia(s|st|stolic)?|[smd]bp|hrv?|pr|rr|rri|ibi|st|qtc?|bpm|rate|heart|pi"
    r"|r?peaks?|beats?|foot|notch|intervals?|ptt|pat|trig(ger)?"
    r"|slope|onsets?|quality|sqi|valid|flags?|status\d*|off|labels?|annotations?|markers?|events?|ambient|gain"
    r"|time|timestamps?|t|index|idx|count|fs|freq(uency)?|units?|id"
)
# An amplifier made for one signal may record another, as in "EMG - ECG100C".
_OTHER_SIGNAL = re.compile(r"resp(iration)?|rsp|eda|gsr|e[emo]g|acc(el)?")
_LEAD = re.compile(r"(ml|d)?i{1,3}|av[rlf]|v\d?|mv\d|mcl\d?|cm\d|cs\d|cc5")
_ECG = re.compile(r"e[ck]g(\d+[a-z]?|lead\w*|raw|signal|data|bit|i{1,3})?|electrocardiogra\w+")
_PPG = re.compile(
    r"(ppg|pleth|bvp)(\d+[a-z]?|[lr]|ir|red|green|raw|signal|data|wave)?|(photo)?plethysmogra\w+"
)
_PULSE_WAVE = re.compile(r"(spo2|pulse)wave(form)?|(finger|ear|(blood)?volume)pulse")
# Whole names, best first.
_PRESSURES = (
    re.compile(r"abp\d?"),
    re.compile(r"(art|arterial)(bp|(blood)?pressure)?\d?"),
    re.compile(r"(ibp|invasive(bp|(blood)?pressure))\d?"),
    re.compile(r"aobp|ao|uap|bap|fap|fem|rebap|finapres|cnap|bp|bloodpressure"),
    re.compile(r"fiap(lvl)?"),
)
# The rank of a pressure that is told only by some words of a longer name.
LOOSE_PRESSURE = len(_PRESSURES)
_PRESSURE_WORD = re.compile(r"[ai]?bp\d?|rebap|fiap|finapres|finometer|portapres|cnap|nibp100[a-z]?")
_ARTERY = re.compile(r"blood|art|arter(y|ial)|aort(a|ic)|finger|radial|femoral|brachial|carotid")
_NOT_ARTERIAL = re.compile(
    r"ni?bp|pulmonary|pap?|venous|cvp|ventric\w+|map|[smd]|pulse|pp|hcu|height|flow|co|sv|tpr|physiocal|level"
)
_SITES = {"radial", "femoral", "brachial", "left", "right"}
_TEMPERATURE = re.compile(r"(finger|skin)?temp(erature)?(finger|skin|1)?|tskin")


class NoWaveformError(CufflessError):
    """The file is sound, but holds no ECG, PPG or pressure. Among a recording's files that may be no fault."""


class ReadOptions(Settings):
    """What a user may say about a file that does not say it itself."""

    ecg: str | None = None
    """The ECG channel, by its name or its position from 1. By default every lead with a usual name."""
    ppg: str | None = None
    """The PPG channel, by its name or its position from 1."""
    abp: str | None = None
    """The arterial pressure channel, by its name or its position from 1."""
    fs: float | None = Field(default=None, gt=0)
    """The sampling rate in Hz, for files that state none. A file's own rate wins."""


class PartOptions(ReadOptions):
    """The options for one of a recording's files. A channel that they name may be in another."""


@lru_cache(maxsize=1024)
def conventional_role(name: str) -> tuple[str, int] | None:
    """The role that a name commonly stands for, and its rank among others of that role."""
    bare, unit = split_unit(name.strip(" ,;"))
    # VitalDB and some monitors put the device first, as in SNUADC/ECG_II.
    for text in dict.fromkeys((bare.rpartition("/")[2], bare)):
        plain = [word for word in re.findall(r"[^\W_]+", text.lower()) if not _FILLER.fullmatch(word)]
        # Short words within a run of letters and digits are mostly parts of a serial number.
        words = plain + [word for word in words_of(text) if len(word) > 2 or word in ("hr", "rr", "bp")]
        if _any(_DERIVED, [*words, fold(unit).replace("count", "")]) or _any(_OTHER_SIGNAL, words):
            return None
        if re.search(r"(?i)\br-r\b", text):
            return None
        if found := _role_by_name(text, plain, unit) or _role_by_words(words, unit):
            return found
    # As in "Channel 1 (ECG)".
    return _role_by_words([fold(unit)], "")


def is_bare_lead(name: str) -> bool:
    """Whether only a lead's name, such as I or DI, makes it an ECG. Counters and digital inputs have such names too."""
    return bool(_LEAD.fullmatch(fold(split_unit(name)[0])))


def _any(pattern: re.Pattern[str], words: Sequence[str]) -> bool:
    return any(map(pattern.fullmatch, words))


def _role_by_name(text: str, words: list[str], unit: str) -> tuple[str, int] | None:
    joined = "".join(word for word in words if word not in _SITES)
    if _LEAD.fullmatch(joined.removeprefix("lead")) or _any(_ECG, words):
        lead_two = re.search(r"(?<!i)ii$|llra", joined + fold(unit).replace("mv", ""))
        return "ecg", 0 if lead_two else 1
    if _PULSE_WAVE.fullmatch(fold(text)):
        return "ppg", 0
    if _TEMPERATURE.fullmatch(joined):
        return "temperature", 0
    return next((("abp", rank) for rank, whole in enumerate(_PRESSURES) if whole.fullmatch(joined)), None)


def _role_by_words(words: list[str], unit: str) -> tuple[str, int] | None:
    if _any(_ECG, words):
        return "ecg", 1
    # "SpO2 Pleth" is the oximeter's waveform, and "PPG SpO2" the saturation found from it.
    if _any(_PPG, words) and ("spo2" not in words or (_any(re.compile("pleth.*"), words) and unit != "%")):
        # In nA it is the light through a Finapres cuff, which the cuff holds steady.
        return "ppg", int(unit == "nA" or "spo2" in words)
    in_artery = _any(_ARTERY, words) and ("pressure" in words or "press" in words or fold(unit) == "mmhg")
    arm_cuff = "cuff" in words and "finger" not in words
    # NIBP is an arm cuff, except in the names of finger-cuff systems, which give a waveform.
    others = [word for word in words if word != "nibp" or not _any(re.compile("nibp100.?|finger"), words)]
    if (in_artery or _any(_PRESSURE_WORD, words)) and not arm_cuff and not _any(_NOT_ARTERIAL, others):
        return "abp", LOOSE_PRESSURE + ("finger" in words)
    return None


def assign_roles(names: Sequence[str], options: ReadOptions, source: object) -> dict[str, list[int]]:
    """For each role, the positions of the channels that could fill it, likeliest first."""
    chosen: dict[str, list[int]] = {}
    for role in ROLES:
        if (wanted := getattr(options, role)) is not None:
            chosen[role] = _position(names, wanted)
            if not chosen[role] and not isinstance(options, PartOptions):
                raise CufflessError(f"{source}: {unknown_choice(f'{role} channel', wanted, names)}")
    roles: dict[str, list[int]] = {role: [] for role in (*ROLES, "temperature")}
    conventional = [(found, index) for index, name in enumerate(names) if (found := conventional_role(name))]
    for (role, _), index in sorted(conventional):
        if [index] not in chosen.values():
            roles[role].append(index)
    # A lone v may be lead V, or short for values, as in the ppg-beats toolbox.
    if (
        not chosen
        and not roles["ppg"]
        and [split_unit(names[i])[0].rpartition("/")[2] for i in roles["ecg"]] == ["v"]
    ):
        roles["ppg"] = list(roles["ecg"])
    roles |= chosen
    if not any(roles[role] for role in ROLES):
        channels = [name for name in names if not may_be_time_name(name)]
        raise NoWaveformError(
            f"{source}: no ECG, PPG or arterial pressure waveform among "
            f"{abridge(channels, 20) or 'no channels'}. "
            f"If they go by other names, {NAME_BY_HAND}."
        )
    return roles


def _position(names: Sequence[str], wanted: str) -> list[int]:
    """The position of the wanted channel, or nothing."""
    spellings = (
        lambda name: name.strip(),
        fold,
        lambda name: fold(split_unit(name)[0]),
        lambda name: fold(name.rpartition("/")[2]),
    )
    for spell in spellings:
        for index, name in enumerate(names):
            if spell(name) and spell(name) in (wanted.strip(), fold(wanted)):
                return [index]
    return [int(wanted) - 1] if wanted.isdecimal() and 1 <= int(wanted) <= len(names) else []
