import pandas as pd
import pytest

from cuffless.common.errors import UnsuitableDataError
from cuffless.dvc_pipeline.files import load_output, save_output, skipping_unsuitable, stage_folder
from cuffless.pipeline.steps.split import Output


def test_a_variant_that_cannot_run_passes_its_reason_on_and_spares_the_other(workplace):
    save_output(Output(*[pd.DataFrame({"a": [1]})] * 5), stage_folder("p", "split", "published"))
    with skipping_unsuitable(stage_folder("p", "split", "strict")):
        raise UnsuitableDataError("too few subjects")
    assert load_output("p", "published", "split").notes["a"].tolist() == [1]
    with pytest.raises(UnsuitableDataError, match="too few subjects"):
        load_output("p", "strict", "split")
