"""Where a stream's beats go: rows of CSV, and lines for a person to read."""

from collections import deque
from typing import Any, TextIO

import pandas as pd

from cuffless.common.storage import TABLE_FORMAT
from cuffless.inference.calibrating import BEFORE_CALIBRATION
from cuffless.inference.live.stream import FINDING_THE_DELAY

_QUALITY_BEATS = 30


class BeatWriter:
    """`screen` gets a line for each beat, or with `in_place` one line that changes."""

    def __init__(self, table: TextIO | None, screen: TextIO | None, in_place: bool) -> None:
        self._table, self._screen, self._in_place = table, screen, in_place
        self._started, self._sound = False, deque[bool](maxlen=_QUALITY_BEATS)

    def write(self, beats: pd.DataFrame) -> None:
        if self._table and (len(beats) or not self._started):
            rows = beats.assign(format_version=TABLE_FORMAT)
            rows.to_csv(
                self._table, header=not self._started, index=False, float_format="%.10g", lineterminator="\n"
            )
            self._table.flush()
        self._started = True
        if self._screen:
            for beat in beats.itertuples():
                self._sound.append(beat.usable or beat.reason in (FINDING_THE_DELAY, BEFORE_CALIBRATION))
                line = self._describe(beat)
                print(
                    f"\r{line}\x1b[K" if self._in_place else line,
                    end="" if self._in_place else "\n",
                    file=self._screen,
                )
            self._screen.flush()

    def _describe(self, beat: Any) -> str:
        parts = [f"{beat.time // 60:3.0f}:{beat.time % 60:04.1f}", *["SIMULATED"] * beat.simulated]
        if beat.usable:
            parts += [
                f"{target.upper()} {getattr(beat, target):.0f} ({getattr(beat, f'{target}_lower'):.0f} to "
                f"{getattr(beat, f'{target}_upper'):.0f})"
                for target in ("sbp", "dbp")
                if hasattr(beat, target)
            ]
        else:
            parts.append(f"no estimate: {beat.reason}")
        parts.append(f"signal quality {sum(self._sound) / len(self._sound):.0%}")
        if beat.usable:
            parts += ["out of range"] * bool(beat.out_of_range) + [
                f"READING DUE: {beat.reading_due_reason}"
            ] * bool(beat.reading_due)
        return "  ".join(parts)
