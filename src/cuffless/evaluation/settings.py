"""How test rows are graded."""

from pydantic import Field

from cuffless.common.settings import Settings


class GradingSettings(Settings):
    """The `grading` group of the config. Each is also a flag of `cuffless grade`, and a keyword of `cuffless.grade`."""

    window: float | None = Field(default=None, gt=0)
    """Grade the means over windows of so many seconds, and not single rows."""
    change_interval: float | None = Field(default=None, gt=0)
    """The seconds over which a change of pressure is taken. By default the rows' times decide."""
    by: str | None = Field(default=None, min_length=1)
    """A column, such as `condition`, `record` or `sex`. The report gives errors and skill for each of its values."""
