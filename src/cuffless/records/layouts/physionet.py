"""PhysioNet's data sets. Each function gives a file's records, none for a side file, or None for a stranger.

`named` means that the user has said which data set this is, so that weaker signs suffice.
"""

import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from cuffless.common.errors import CufflessError
from cuffless.records.cuff import Reading
from cuffless.records.layouts.entry import Entry
from cuffless.records.layouts.files import Surroundings
from cuffless.records.layouts.people import labelled_facts, published_demographics
from cuffless.records.moments import Moment
from cuffless.records.tables import read_table, to_text


def challenge2015(path: Path, around: Surroundings, named: bool) -> list[Entry] | None:
    """Records are named by their alarm, a number and their length, as in f120s. They have no patient ids."""
    return [Entry(path, path.stem, path.stem)] if re.fullmatch(r"[abftv]\d{3}[ls]\.hea", path.name) else None


def mimic1(path: Path, around: Surroundings, named: bool) -> list[Entry] | None:
    """Record 037 has the segments 03700001 and so on, and a text file of numerics beside each."""
    if re.fullmatch(r"\d{8}\.txt", path.name) and (named or path.with_suffix(".hea").is_file()):
        return []
    if not (match := re.fullmatch(r"(\d{3})(\d{5}|[a-z]\d*)?\.hea", path.name)):
        return None
    outline = around.outline(path)
    segmented = any(
        re.fullmatch(rf"{match[1]}(\d{{5}}\.(hea|dat)|s\d+\.hea)", name) for name in outline.members
    )
    if not (outline.fs in (125, None) if named else segmented and outline.fs == 125):
        return None
    facts = published_demographics(labelled_facts(outline.comments))
    # The numbers are those of recordings. Nothing in the files says whether two are of one patient.
    return [Entry(path, path.stem, match[1], False, facts)]


def mimic3(path: Path, around: Surroundings, named: bool) -> list[Entry] | None:
    """The matched subsets name the patient: s00020 in MIMIC-II is p000020 in MIMIC-III."""
    matched = re.fullmatch(r"(?:s(\d{5})|p(\d{6}))-\d{4}(-\d\d){4}m?\.hea", path.name)
    numbered = re.fullmatch(r"(3\d{6})(_\d{4})?m?\.hea", path.name)
    if not matched and not (numbered and (named or around.outline(path).fs == 125)):
        return None
    if patient := matched or re.fullmatch(r"s(\d{5})|p(\d{6})", path.parent.name):
        return [Entry(path, path.stem, f"p{int(patient[1] or patient[2]):06d}", True)]
    return [Entry(path, path.stem, path.stem[:7])]


def mimic4wdb(path: Path, around: Surroundings, named: bool) -> list[Entry] | None:
    if re.fullmatch(r"8\d{7}n\.csv(\.gz)?", path.name):
        return []
    if not (match := re.fullmatch(r"(8\d{7})(_\d{4})?\.hea", path.name)):
        return None
    if match[2] == "_0000":
        return []
    comments = around.outline(path.with_name(f"{match[1]}.hea")).comments
    patient = re.search(r"subject_id (\d+)", comments) or re.search(r"/p(\d{8})/", path.as_posix())
    if patient:
        return [Entry(path, path.stem, patient[1], True)]
    return [Entry(path, path.stem, match[1])] if named else None


def bidmc(path: Path, around: Surroundings, named: bool) -> list[Entry] | None:
    """Each record comes as CSV and as WFDB. Several are of one patient, whose MIMIC-II id they give."""
    if re.fullmatch(
        r"bidmc_\d+_(Numerics\.csv|Breaths\.csv|Fix\.txt)|bidmc_data\.mat", path.name, re.IGNORECASE
    ):
        return []
    if not (match := re.fullmatch(r"bidmc_(\d+)_Signals\.csv|bidmc(\d+)\.hea", path.name, re.IGNORECASE)):
        return None
    number = match[1] or match[2]
    text = around.outline(path).comments if match[2] else ""
    for folder in (path.parent, path.parent / "bidmc_csv"):
        with suppress(OSError):
            text += "\n" + (folder / f"bidmc_{number}_Fix.txt").read_text("latin-1")
    name = f"bidmc_{number}"
    facts = published_demographics(labelled_facts(text))
    if patient := re.search(r"\bs\d{5}\b", text):
        return [Entry(path, name, patient[0], True, facts)]
    return [
        Entry(path, name, name, False, facts, notes=(f"{name}_Fix.txt, with the patient's id, is absent.",))
    ]


def pulse_transit_time_ppg(path: Path, around: Surroundings, named: bool) -> list[Entry] | None:
    """Records such as s1_walk, as WFDB and as CSV, with a cuff reading at each end."""
    info = around.find(path, r"subjects_info\.csv", 1) if path.suffix == ".csv" else None
    rows = around.once(_rows_by, info, "record", "bp_sys_start") if info else {}
    if path == info and rows:
        return []
    if not (match := re.fullmatch(r"(s\d+)_(sit|walk|run)\.(hea|csv)", path.name)):
        return None
    facts = labelled_facts(around.outline(path).comments) if match[3] == "hea" else rows.get(path.stem, {})
    if not (named or rows or "bp_sys_start" in facts):
        return None
    cuff = []
    for moment, kind in (("start", "stated"), ("end", "end")):
        with suppress(KeyError, TypeError, ValueError):
            sbp, dbp = float(facts[f"bp_sys_{moment}"]), float(facts[f"bp_dia_{moment}"])
            cuff += [Reading(sbp, dbp, Moment(kind))] if 0 < dbp < sbp else []
    notes = () if len(cuff) == 2 else ("A cuff reading is missing from the header or subjects_info.csv.",)
    return [Entry(path, path.stem, match[1], True, published_demographics(facts), tuple(cuff), notes)]


def vitaldb(path: Path, around: Surroundings, named: bool) -> list[Entry] | None:
    """Cases such as 0001.vital. The clinical table tells which operations were on one patient."""
    side = r"(clinical_data|cases|clinical_parameters|lab_data|lab_parameters|labs|track_names|trks)\.csv"
    if not re.fullmatch(rf"{side}|\d+\.vital", path.name):
        return None
    table = around.find(path, r"(clinical_data|cases)\.csv")
    cases = around.once(_rows_by, table, "caseid", "subjectid") if table else {}
    if not cases and not named:
        return None
    if path.suffix == ".csv":
        return []
    case = cases.get(str(int(path.stem)), {})
    if not case.get("subjectid"):
        note = "No clinical_data.csv lists this case, so its patient and demographics are unknown."
        return [Entry(path, path.stem, f"case-{path.stem}", notes=(note,))]
    return [Entry(path, path.stem, case["subjectid"], True, published_demographics(case))]


def _rows_by(path: Path, key: str, sign: str) -> dict[str, Mapping[str, str]]:
    """A table's rows by their key, or none if it lacks the column that shows it to be the data set's own."""
    try:
        table = read_table(path, (key, sign))
    except CufflessError:
        return {}
    if key not in table or sign not in table:
        return {}
    return dict(zip(to_text(table, key), table.fillna("").to_dict("records"), strict=True))
