"""The report: one self-contained page, with each claim beside its figure."""

import base64
from collections import Counter
from collections.abc import Mapping
from pathlib import Path

import jinja2

from harq import __version__
from harq.report.paper.verdicts import Claim

#: The heading and the caption of each figure. The order numbers them, the first eight as printed.
CAPTIONS = {
    "fig1-frames": (
        "Frames",
        "Three frames as the frame simulator fills them when nothing decodes. Retransmissions go "
        "first, and new packets fill the rest.",
    ),
    "fig2-chunks": (
        "Chase combining of unequal attempts",
        "Four Chase attempts sorted by length. All symbols of a chunk have met the same summed "
        "SNR.",
    ),
    "fig3-throughput": (
        "Throughput",
        "Throughput against mean SNR in Rayleigh fading. Chase is drawn for K = 4. Type I lies on "
        "the curve without HARQ.",
    ),
    "fig4-residual": (
        "What more attempts bring",
        "The share of the capacity that is not reached, at 30 dB. The paper stops Chase at K = 4.",
    ),
    "fig5-redundancy": (
        "The lengths of four attempts",
        "The length of each of four attempts in Rayleigh fading.",
    ),
    "fig6-profiles": (
        "The lengths of many attempts",
        "The length of each attempt in Rayleigh fading at 10 dB.",
    ),
    "fig7-failure": (
        "Failure and outage",
        "The failure after each attempt, for the designs of Fig. 6. A curve ends at its outage.",
    ),
    "fig8-attempts": (
        "Delay",
        "Mean attempts in Rayleigh fading. A jump is where another local optimum becomes the "
        "highest.",
    ),
    "dp-loss": (
        "The dynamic program",
        "What the dynamic program, which rests on Proposition 2, loses against the exact optimum "
        "in Rayleigh fading, without and with the factor √k that the paper prints. Fixed rate is "
        "shown for scale.",
    ),
    "lost-space": (
        "Space lost in frames",
        "What packing into frames costs the optimal IR design for K = 4 in Rayleigh fading at "
        "10 dB.",
    ),
    "adaptive": (
        "Beyond the paper",
        "The NACK also says how much information is missing, and so chooses the next length: "
        "K = 4 in Rayleigh fading. A length of 0 gives the packet up. The idea is from the "
        "authors' follow-up paper, hal-00827950.",
    ),
}


def render(claims: list[Claim], pictures: Mapping[str, bytes]) -> str:
    """The page, with each PNG in ``pictures`` embedded under its figure's name."""
    source = (Path(__file__).parent / "report.html.jinja").read_text(encoding="utf-8")
    return jinja2.Template(source, autoescape=True, undefined=jinja2.StrictUndefined).render(
        claims=claims,
        tally=Counter(claim.verdict for claim in claims),
        captions=CAPTIONS,
        numbers={name: number for number, name in enumerate(CAPTIONS, 1)},
        pictures={name: base64.b64encode(png).decode() for name, png in pictures.items()},
        version=__version__,
    )
