"""What a user does with a sweep's page, and what they see."""

import io
from contextlib import contextmanager
from urllib.parse import urlencode
from xml.etree import ElementTree

import numpy as np
import pandas as pd

from harq.report.page import render

NAME = '=1+1 </script><img src=x onerror="alert(1)">'
WIDE, NARROW = 1280, 360


class Tab:
    def __init__(self, page, folder):
        self.page, self.folder, self.data, self.trouble = page, folder, None, []
        note = self.trouble.append
        page.set_default_timeout(30_000)
        page.on("console", lambda message: message.type == "error" and note(message.text))
        page.on("pageerror", note)
        page.on("dialog", note)
        page.on("request", lambda asked: asked.url.startswith(folder.as_uri()) or note(asked.url))

    def open(self, html):
        file = self.folder / f"{len(list(self.folder.iterdir()))}.html"
        file.write_text(html, encoding="utf-8")
        self.page.set_viewport_size({"width": WIDE, "height": 900})
        self.page.goto(file.as_uri())
        self.data = None

    def show(self, data, **address):
        """Follow a link to a dataset's page. One that is open is not loaded again."""
        if data is not self.data:
            self.open(render(data, NAME))
            self.page.wait_for_selector("#plot[data-drawn]")
            self.data = data
        self.resize(WIDE)
        with self.drawing():
            link = urlencode({key.replace("__", "."): x for key, x in address.items()}, doseq=True)
            self.page.evaluate("link => { location.hash = link; scrollTo(0, 0) }", link)
        return self.page

    def reload(self):
        self.page.reload()
        self.page.wait_for_selector("#plot[data-drawn]")

    @contextmanager
    def drawing(self):
        before = self.page.get_attribute("#plot", "data-drawn")
        yield
        self.page.wait_for_selector(f'#plot:not([data-drawn="{before}"])')

    def resize(self, width):
        if width != self.page.viewport_size["width"]:
            with self.drawing():
                self.page.set_viewport_size({"width": width, "height": 900})

    def choose(self, **choices):
        """Set controls, and return the visible curves' heights by name."""
        for name, text in choices.items():
            with self.drawing():
                self.page.select_option(f"#{name}, #axis-{name}", **_option(name, text))
        curves = "plot.data.filter(t => t.curve && t.visible === true).map(t => [t.curve, t.y])"
        return {name: np.array(heights, float) for name, heights in self.page.evaluate(curves)}

    def hide(self, name):
        with self.drawing():
            self.page.locator(".legendtoggle").nth(self.texts(".legendtext").index(name)).click()

    def zoom(self, left, top, right, bottom):
        """Drag over this part of the scale, given in shares of it."""
        box, mouse = self.scale(), self.page.mouse
        with self.drawing():
            mouse.move(box["x"] + left * box["width"], box["y"] + top * box["height"])
            mouse.down()
            mouse.move(box["x"] + right * box["width"], box["y"] + bottom * box["height"], steps=3)
            mouse.up()

    def scale(self):
        return self.page.locator(".nsewdrag[data-subplot=xy]").bounding_box()

    def centres(self, selector):
        """Where these elements are drawn, in pixels."""
        centre = "b => [b.x + b.width / 2, b.y + b.height / 2]"
        script = f"nodes => nodes.map(node => node.getBoundingClientRect()).map({centre})"
        return np.array(self.page.eval_on_selector_all(selector, script))

    def markers(self, trace):
        """The centres of a trace's markers, which for a triangle is not that of its box."""
        script = "nodes => nodes.map(node => node.getScreenCTM()).map(m => [m.e, m.f])"
        return np.array(self.page.locator(trace).locator(".point").evaluate_all(script))

    def texts(self, selector):
        return self.page.locator(selector).all_text_contents()

    def table(self, selector):
        cells = "rows => rows.map(row => [...row.cells].map(cell => cell.textContent))"
        return self.page.eval_on_selector_all(f"{selector} tr", cells)

    def saved(self, kind):
        """The name and the text of the file that a button saves."""
        with self.page.expect_download() as download:
            self.page.click(f"#save-{kind}")
        return download.value.suggested_filename, download.value.path().read_text("utf-8-sig")

    def csv(self, **options):
        return pd.read_csv(io.StringIO(self.saved("csv")[1]), **options)

    def svg_texts(self):
        picture = ElementTree.fromstring(self.saved("svg")[1])
        return ["".join(text.itertext()) for text in picture.iterfind(".//{*}text")]

    def cut_off(self):
        """The texts of the saved picture that reach beyond it, or that a scrolling legend hides."""
        script = """svg => {
            const holder = document.body.appendChild(document.createElement("div"));
            holder.innerHTML = svg;
            const box = node => node.getBoundingClientRect();
            const beyond = (a, b) => a.left < b.left - 1 || a.right > b.right + 1
                || a.top < b.top - 1 || a.bottom > b.bottom + 1;
            const frames = text => [holder.firstChild, text.closest(".legend")?.firstChild];
            const cut = [...holder.querySelectorAll("text")].filter(text => text.textContent
                && frames(text).some(frame => frame && beyond(box(text), box(frame))));
            holder.remove();
            return cut.map(text => text.textContent);
        }"""
        return self.page.evaluate(script, self.saved("svg")[1])

    def too_wide(self):
        return self.page.evaluate("document.documentElement.scrollWidth > innerWidth")


def _option(name, text):
    return {"value": text} if name == "metric" else {"label": text}
