"""Reads HTML as a browser would parse it."""

import base64
from html.parser import HTMLParser

#: As a name, it would break out of text, of an attribute, and of matplotlib's plain labels.
HOSTILE = """<b id=x>"'&lt;$\\frac$"""


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.html, self.tags, self.texts, self._open = html, [], {}, []
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        attributes = dict(attributes)
        self.tags.append((tag, attributes))
        if tag not in ("meta", "link", "img", "input"):
            self._open.append({tag, attributes.get("id"), attributes.get("class")} - {None})

    def handle_endtag(self, tag):
        assert tag in self._open.pop()

    def handle_data(self, data):
        for name in set().union(*self._open):
            self.texts[name] = self.texts.get(name, "") + data

    def __getitem__(self, name):
        """All text within the elements of this tag, id or class."""
        return self.texts.get(name, "")

    @property
    def pictures(self):
        """The SVG source of each, by its name."""
        images = (each for tag, each in self.tags if tag == "img")
        return {
            each["alt"]: base64.b64decode(each["src"].split(",")[1]).decode() for each in images
        }

    @property
    def addresses(self):
        names = "src", "href", "action"
        return [each[name] for _, each in self.tags for name in names if name in each]

    @property
    def has_markup_from_a_name(self):
        return any(tag == "b" or each.get("id") == "x" for tag, each in self.tags)
