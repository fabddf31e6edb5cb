"""How the paper's report is laid out. The workflow's tests judge its claims."""

import io

import numpy as np
import xarray as xr
from matplotlib.image import imsave

from harq.report.figures import PAPER
from harq.report.paper.claims import CLAIMS
from harq.report.paper.report import render
from harq.report.paper.verdicts import Claim, check
from tests.report.browser import NARROW

CASES = xr.DataArray([[0.1, 0.3]], coords={"m": [1], "snr_db": [0, 10]}).assign_coords(
    modulation="gaussian", rice_k=0, feedback_bits=np.inf
)


def test_evidence_names_only_what_varies():
    found = check("It is positive.", CASES, above=0, form=".1f")
    assert (found.lowest, found.highest) == ("0.1 (0\xa0dB)", "0.3 (10\xa0dB)")
    assert found.setting == "m\xa0=\xa01"
    assert check("So is one.", CASES.sel(snr_db=[10]), form=".1f").lowest == "0.3"


def test_each_claim_stands_beside_its_numbered_figure(tab):
    imsave(picture := io.BytesIO(), np.zeros((30, 70)))
    claims = [Claim(text, [check("x < y", CASES)], figures) for text, _, figures in CLAIMS]
    tab.open(render(claims, dict.fromkeys(PAPER, picture.getvalue())))
    page = tab.page
    assert tab.texts("figcaption b") == [f"Fig. {n}." for n in range(1, len(PAPER) + 1)]
    for number, claim in enumerate(claims, 1):
        section = page.locator(f"#{claim.figures[0]}")
        figure, text = (section.locator(x).bounding_box() for x in ("img", f"#claim-{number}"))
        assert figure["x"] + figure["width"] < text["x"]
    targets = "links => links.map(link => document.querySelectorAll(link.hash).length)"
    assert set(page.eval_on_selector_all("a", targets)) == {1}
    assert page.text_content("#fig8-attempts figcaption b") == "Fig. 8."
    page.set_viewport_size({"width": NARROW, "height": 800})
    assert not tab.too_wide()
