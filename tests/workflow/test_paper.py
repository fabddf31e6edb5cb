import re

import pytest
import xarray as xr

from harq.report.figures import PAPER
from harq.report.paper.claims import judge
from harq.report.paper.report import render
from harq.report.paper.verdicts import Claim, check

REDUCED = """
snr: {scheme: [fr-ir, vr-ir, vr-ir-dp], m: 1, snr_db: [0, 30], K: [1, 2, 4, 8]}
snr_chase: {scheme: [fr-chase, vr-chase], m: 1, snr_db: [0, 30], K: 4}
attempts: {scheme: [fr-chase, vr-chase, fr-ir, vr-ir, vr-ir-dp], m: [1, 2],
  snr_db: 30, K: [1, 2, 4]}
rates: {scheme: [fr-chase, vr-chase, fr-ir, vr-ir, vr-ir-dp], m: 1, snr_db: [0, 30], K: 4}
profiles: {scheme: [fr-ir, vr-ir, vr-ir-dp], m: 1, snr_db: 30, K: [2, 4]}
schemes: {scheme: [fr-i, vr-i, fr-chase, vr-chase, fr-ir, vr-ir, vr-ir-dp], m: 1,
  snr_db: 0, K: [1, 4]}
limit: {scheme: fr-ir, m: 1, snr_db: 30, K: [8, 16]}
feedback: {scheme: [fr-ir, vr-ir, ar-ir], m: 1, snr_db: [0, 10], K: 2, feedback_bits: [2, 3, inf]}
"""
FEWER_FRAMES = """
_simulate_frames = simulate_frames
def simulate_frames(*arguments, frames, **options):
    return _simulate_frames(*arguments, frames=min(frames, 500), **options)
"""


def test_the_paper_is_drawn_and_judged_from_this_runs_data(project):
    (project / "config/paper.yaml").write_text(REDUCED)
    project.append("harq/report/paper/data.py", FEWER_FRAMES)
    written, folder = project.written("paper", "-c2"), project / "results/paper"
    for name in PAPER:
        assert (folder / f"{name}.pdf").read_bytes().startswith(b"%PDF")
        assert (folder / f"{name}.png").read_bytes().startswith(b"\x89PNG")
        assert (f"paper/{name}.nc" in written) == (name != "fig2-chunks")
    assert project.written("paper") == set()

    figure3 = xr.load_dataset(folder / "fig3-throughput.nc")
    eta = figure3.throughput.sel(scheme="vr-chase", snr_db=30, K=4)
    assert eta == pytest.approx(6.70502208)  # reference/optima.jsonl
    # 3 IR families, 2 of Chase, K = 1 and the capacity; the exact optimum in the second panel.
    drawn = [
        [curve for curve in axes.lines if any(curve.get_ydata() > 0)]
        for axes in PAPER["fig3-throughput"](figure3).axes
    ]
    assert [len(curves) for curves in drawn] == [2 * 3 + 2 + 2, 3 * 3 + 2 + 2]

    page = (folder / "report.html").read_text(encoding="utf-8")
    assert "Beyond the paper" in page
    assert len(re.findall('<h3 id="claim-', page)) == 12
    assert page.count('src="data:image/png') == page.count("src=") == len(PAPER)

    data = {
        path.stem: xr.load_dataset(path)
        for path in [*folder.glob("grids/*.nc"), folder / "lost-space.nc"]
    }
    verdicts = [claim.verdict for claim in judge(data)]
    assert [verdicts[n - 1] for n in (1, 2, 4, 10)] == ["holds", "holds", "holds in part", "holds"]
    data["schemes"].throughput.loc[{"scheme": "vr-i", "K": 4}] *= 1.001
    data["snr"].mean_attempts.loc[{"scheme": "fr-ir"}] *= 0.7
    verdicts = [claim.verdict for claim in judge(data)]
    assert (verdicts[0], verdicts[9]) == ("holds in part", "fails")


def test_a_criterion_with_no_case_is_an_error_and_not_a_pass():
    with pytest.raises(ValueError, match="no case"):
        check("Anything.", xr.DataArray([float("nan")]), above=0)


def test_text_stays_text_in_the_report():
    page = render([Claim("a <b> c", [check("x < y", xr.DataArray([1.0]), above=0)])], {})
    assert "a &lt;b&gt; c" in page
