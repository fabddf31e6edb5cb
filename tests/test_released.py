"""What the releases stored still opens whole.

Each pickle was written by that release, and holds its results beside their plain attributes.
"""

import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import harq

FILES = sorted(Path(__file__).with_name("stored").glob("release-*.pickle"))


@pytest.mark.parametrize("file", FILES, ids=lambda file: file.stem)
def test_a_pickled_result_has_every_attribute_that_it_had(file):
    results, attributes = pickle.loads(file.read_bytes())
    for name, result in results.items():
        for attribute, value in attributes[name].items():
            found = np.asarray(getattr(result, attribute)).tolist()
            if isinstance(value, str) or attribute == "limits":
                assert found == np.asarray(value).tolist()
            else:
                np.testing.assert_allclose(found, value, rtol=1e-12, err_msg=f"{name}.{attribute}")
        assert repr(result)
        assert name == "error" or pickle.loads(pickle.dumps(result)) == result


@pytest.mark.parametrize("file", FILES, ids=lambda file: file.stem)
def test_it_opens_before_harq_is_imported_and_can_be_played(file):
    script = (
        f"import pickle; design = pickle.load(open({str(file)!r}, 'rb'))[0]['design']\n"
        "import harq; print(harq.evaluate('ir', design.channel, design).throughput)"
    )
    stored = pickle.loads(file.read_bytes())[0]["design"]
    assert stored.channel == harq.Channel(10, 2, 1, "16qam")
    assert float(subprocess.check_output([sys.executable, "-c", script])) == pytest.approx(
        stored.throughput, rel=1e-6
    )
