"""The records of a folder under review. Only the one that was opened last is kept in memory."""

from pathlib import Path
from typing import Any

import pandas as pd
from bokeh.document import Document

from cuffless.common.console import track
from cuffless.common.errors import AnnotationError, CufflessError
from cuffless.features.beat_table import extract_beats
from cuffless.records.channels import ReadOptions
from cuffless.records.layouts.folder import list_entries
from cuffless.review.page import RecordPage, show_list, text_block
from cuffless.review.recording import Review


class Folder:
    def __init__(self, root: Path, options: ReadOptions, settings: dict[str, Any]) -> None:
        self._entries, self._options, self._settings = (
            list_entries(root.resolve(), "folder", "auto", []),
            options,
            settings,
        )
        if not self._entries:
            raise CufflessError(f"{root} holds no recording. Name a folder of recordings, or one of them.")
        self._open: tuple[int, Review] | None = None
        self._lines = [
            self._look_at(number)
            for number in track(range(len(self._entries)), len(self._entries), "Finding beats")
        ]

    def show(self, document: Document) -> None:
        asked = document.session_context.request.arguments.get("record", [b""])[0]
        if self._open:
            self._lines[self._open[0]] = self._line(self._open[0], self._open[1].beats)
        if not asked.isdigit() or int(asked) >= len(self._entries):
            return show_list(document, self._lines)
        try:
            if not self._open or self._open[0] != int(asked):
                entry = self._entries[int(asked)]
                self._open = int(asked), Review(entry.load(self._options), entry.edits_file, self._settings)
        except CufflessError as error:
            return document.add_root(text_block(str(error)))
        show_record(self._open[1], document, has_list=True)

    def _look_at(self, number: int) -> tuple[int, str, float, str]:
        try:
            return self._line(
                number, extract_beats(self._entries[number].load(self._options), **self._settings)
            )
        except AnnotationError:
            raise
        except CufflessError as error:
            return number, self._entries[number].name, 0.0, str(error)

    def _line(self, number: int, beats: pd.DataFrame) -> tuple[int, str, float, str]:
        reasons = beats.loc[~beats["usable"], "reason"]
        remark = (
            f"Commonest reason: {reasons.mode()[0]}"
            if len(reasons)
            else ""
            if len(beats)
            else "No beat was found"
        )
        return number, self._entries[number].name, beats["usable"].sum() / max(len(beats), 1), remark


def show_record(review: Review, document: Document, has_list: bool = False) -> None:
    try:
        review.reopen()
    except CufflessError as error:
        return document.add_root(text_block(f"{error} Then reload the page."))
    RecordPage(document, review, has_list)
