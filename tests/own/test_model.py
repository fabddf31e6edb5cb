"""A user's own function from lengths to failures."""

import json
import pickle
from functools import partial

import numpy as np
import pytest
from pytest import approx
from scipy.special import ndtr

import harq
from tests.own.test_links import agrees, simulated
from tests.reference import rows_of
from tests.test_cli import invoke

SOURCE = """
import numpy as np
from scipy.special import ndtr

def failure(rho, mean_rate, rate_std=0.06):
    return ndtr((1 / np.cumsum(rho) - mean_rate) / rate_std)
"""


def failure(rho, mean_rate=0.64, rate_std=0.06):
    return ndtr((1 / np.cumsum(rho) - mean_rate) / rate_std)


@pytest.mark.parametrize("row", rows_of("own-model"), ids=lambda row: row["K"])
def test_whole_symbols_are_the_exact_optimum(row):
    model = partial(failure, mean_rate=row["mean_rate"], rate_std=row["rate_std"])
    options = {name: row[name] for name in ("K", "packet_bits", "max_outage")}
    design = harq.optimize("vr-ir", model, **options)
    assert (list(design.symbols), design.throughput) == (row["symbols"], approx(row["throughput"]))


@pytest.mark.parametrize("scale", [1e-4, 1e3])
def test_its_scale_does_not_matter(scale):
    scaled = harq.optimize("vr-ir", lambda rho: failure(rho * scale), 3, max_outage=1e-4)
    plain = harq.optimize("vr-ir", failure, 3, max_outage=1e-4)
    assert scaled.throughput == approx(plain.throughput * scale, rel=1e-6)


def test_it_gets_the_limits_and_faulty_feedback():
    feedback = harq.Feedback(missed_nack=0.01, missed_ack=0.1, control_symbols=3)
    limits = {"max_mean_attempts": 1.5, "deadline": 2, "max_late": 0.01, "max_symbols": 170}
    design = harq.optimize("vr-ir", failure, 4, packet_bits=96, feedback=feedback, **limits)
    assert design.mean_attempts <= 1.5
    assert design.late[1] <= 0.01
    assert design.symbols.max() <= 170
    assert agrees(design, simulated(design))


def test_a_table_with_steps_is_searched_without_derivatives():
    def table(rho):
        return np.select([np.cumsum(rho) >= x for x in (2.0, 1.3, 1.0)], [0, 0.1, 0.4], 1.0)

    design = harq.optimize("vr-ir", table, 3)
    assert design.throughput == approx(1 / (1 + 0.4 * 0.3 + 0.1 * 0.7), rel=1e-4)


def test_it_always_gets_k_lengths_and_the_parameters_that_it_names():
    seen = set()

    def named(rho, packet_bits, combining, K):
        seen.add((len(rho), packet_bits, combining, K))
        return failure(rho)

    costly = harq.Feedback(control_symbols=500)
    assert harq.optimize("vr-ir", named, 3, packet_bits=96, feedback=costly).symbols[0] > 0
    assert seen == {(3, 96, "ir", 3)}
    with pytest.raises(ValueError, match="the model named needs packet_bits"):
        harq.optimize("vr-ir", named, 3)


def test_a_floor_under_the_cap_cannot_be_met():
    with pytest.raises(harq.InfeasibleError, match=r"stays above 0\.001"):
        harq.optimize("vr-ir", lambda rho: np.maximum(failure(rho), 1e-3), 2, max_outage=1e-4)


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda rho: 1 / 0, "raised ZeroDivisionError: division by zero"),
        (lambda rho: 0.5, r"returned the shape \(\), not \(2,\)"),
        (lambda rho: [[0.5, 0.1]], r"returned the shape \(1, 2\)"),
        (lambda rho: None, "returned None, not real numbers"),
        (lambda rho: np.sqrt(-rho), "returned NaN"),
        (lambda rho: [1.5, 0.1], "returned a value outside 0 to 1"),
        (lambda rho: [0.1, 0.5], "returned failures that rise"),
    ],
)
def test_a_faulty_model_is_named_with_the_lengths(function, message):
    with pytest.raises(ValueError, match=rf"model <lambda> {message}.* rho = \[0.3, 0.2\]"):
        harq.evaluate("ir", function, [0.3, 0.2])
    with pytest.raises(ValueError, match=f"model <lambda> {message}"):
        harq.optimize("vr-ir", function, 2)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (
            lambda: harq.optimize("ar-ir", failure, 2),
            "scheme = ar-ir is not allowed with the model",
        ),
        (lambda: harq.optimize("vr-ir-dp", failure, 2), "vr-ir-dp is not allowed with the model"),
        (lambda: harq.optimize("vr-ir", failure, 2, code="nr-ldpc"), "code = nr-ldpc is not"),
        (lambda: harq.optimize("vr-ir", lambda rho: 0 * rho, 2), "has no best design"),
        (
            lambda: harq.replay(harq.evaluate("ir", failure, [1]), range(99)),
            "not allowed in a replay",
        ),
    ],
)
def test_what_needs_more_than_failures_is_refused_by_name(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_a_result_is_stored_without_its_function():
    design = harq.optimize("fr-ir", lambda rho: failure(rho), 2)
    stored = pickle.loads(pickle.dumps(design))
    assert stored == design
    assert harq.evaluate("ir", failure, stored).throughput == design.throughput


def test_the_command_makes_options_of_its_parameters_and_plays_what_it_printed(
    tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "own.py").write_text(SOURCE)
    model = "--model own.py:failure --mean-rate 0.64"
    printed = invoke(
        f"optimize {model} --scheme vr-ir --K 2 --packet-bits 96 --max-outage 1e-3 --json"
    )
    fields = json.loads(printed.stdout)
    assert (fields["symbols"], fields["capacity"]) == ([163, 49], None)
    assert fields["model_parameters"] == {"mean_rate": 0.64}
    (tmp_path / "design.json").write_text(printed.stdout)
    table = invoke(f"evaluate {model} --rate-std 6% --design design.json").stdout
    assert "own.py:failure(mean_rate=0.64, rate_std=0.06)" in table
    assert f"{fields['throughput']:.6g}" in table
    for options, message in {
        "--model own.py:failure": "needs mean_rate",
        "--model own.py:failur": "did you mean 'failure'",
        f"{model} --snr-db 3": "has no parameter snr_db",
        f"{model} --mean-rat 3": "No such option",
    }.items():
        result = invoke(f"optimize --scheme vr-ir --K 2 {options}")
        assert (result.exit_code, message in result.stderr) == (2, True), result.stderr
