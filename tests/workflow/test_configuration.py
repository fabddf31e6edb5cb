import pytest

from tests.workflow.conftest import DATASET, points

HARQ_RUN = {"program": ("harq", "run")}


def test_a_refusal_comes_before_any_job_and_leaves_results_alone(project):
    project.run(DATASET)
    before = project.dates()
    (project / "mine.yaml").write_text("grid:\n  K: 1:4\n  snr: 3\n")
    (project / "broken.yaml").write_text("grid:\n  K: [1\n")
    for arguments, options, message in [
        (["--configfile", "mine.yaml"], {}, "base 60"),
        (["--config", "grid={snr: 3}"], {}, "did you mean 'snr_db'"),
        (["--configfile", "broken.yaml"], {}, "broken.yaml, line 3"),
        (["--configfile", "absent.yaml"], HARQ_RUN, "absent.yaml cannot be read: No such file"),
    ]:
        output = project.run("sweep", *arguments, status=2, **options)
        assert message in output
        assert "Traceback" not in output
    assert project.dates() == before


def test_a_file_in_another_encoding_gives_the_same_points(project):
    text = "# étude\r\ngrid:\r\n  scheme: FR_IR\r\n  m: 1\r\n  snr_db: [0, 10 dB]\r\n  k: 2\r\n"
    (project / "config/config.yaml").write_text(text, encoding="utf-16")
    assert len(points(project.written(DATASET))) == 2
    for encoding, options in ("utf-8-sig", {}), ("utf-16", {}), ("cp1252", HARQ_RUN):
        (project / "mine.yaml").write_text(text, encoding=encoding)
        assert project.written(DATASET, "--configfile", "mine.yaml", **options) == set()


def test_the_example_on_outage_targets(project):
    reduced = "grid={K: 4, max_outage: [1e-5, none]}"
    project.run("sweep", "--configfile", "config/examples/outage-target.yaml", "--config", reduced)
    eta = project.dataset("outage-target").throughput.squeeze()
    gain = eta.sel(scheme="vr-ir") / eta.sel(scheme="fr-ir") - 1
    assert list(gain.sel(max_outage=[1e-5, 1])) == pytest.approx([0.15, 0.05], abs=0.005)


def test_the_example_on_modulations(project):
    reduced = "grid={K: 2, snr_db: [0, 35]}"
    project.run("sweep", "--configfile", "config/examples/modulations.yaml", "--config", reduced)
    eta = project.dataset("modulations").throughput.sel(scheme="vr-ir", snr_db=35).squeeze()
    assert eta.sel(modulation="qpsk") == pytest.approx(2, rel=0.01)
    assert (
        eta.sel(modulation=["qpsk", "16qam", "64qam", "256qam", "gaussian"]).diff("modulation") > 0
    ).all()
