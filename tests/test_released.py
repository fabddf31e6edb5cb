"""What the releases stored still opens whole.

Each pickle was written by that release, and holds its results beside their plain attributes.
"""

import json
import pickle
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import harq
from tests.test_cli import invoke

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


def test_a_stored_grant_is_played_on_its_own_code_from_a_pickle_and_from_json():
    stored = pickle.loads(FILES[2].read_bytes())[0]["grant"]
    again = harq.evaluate("ir", stored.channel, stored, feedback=stored.feedback, packets=3000)
    assert (again.tbs, again.code, again.channel) == (stored.tbs, stored.code, stored.channel)
    assert again.throughput == approx(stored.throughput, rel=0.03)
    link = "--snr-db 3 --multipath tdlc300 --antennas 2 --packets 3000 --json"
    file = FILES[2].with_suffix(".json")
    then, now = (
        json.loads(file.read_text()),
        json.loads(invoke(f"evaluate --design {file} {link}").stdout),
    )
    del then["packets"]  # the number that importance sampling happened to keep
    exact = [name for name, value in then.items() if not isinstance(value, float | list)]
    assert {name: now[name] for name in exact} == {name: then[name] for name in exact}
    assert now.keys() >= then.keys()
    assert now["throughput"] == approx(then["throughput"], rel=0.03)


def test_a_stored_design_has_no_intervals_for_other_feedback():
    stored = pickle.loads(FILES[2].read_bytes())[0]["grant"]
    copy = replace(stored, feedback=harq.Feedback(missed_nack=0.3))
    assert copy.outage > stored.outage_interval[1]
    assert copy.outage_interval is copy.throughput_interval is None
