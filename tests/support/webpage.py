"""Reading a web page as a test needs to: its tags, its sections' text and its tables."""

from collections import defaultdict
from html.parser import HTMLParser


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags = []  # (name, attributes)
        self.sections = defaultdict(str)  # by id
        self.tables = {}  # by caption: rows of cells
        self.chart_labels = []
        self.study = ""
        self._section = self._inside = self._rows = None
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        attributes = dict(attrs)
        self.tags.append((tag, attributes))
        if tag == "section":
            self._section = attributes["id"]
        elif tag == "tr":
            self._rows.append([])
        elif tag in ("th", "td"):
            self._rows[-1].append("")
            self._inside = "cell"
        elif tag in ("caption", "text") or attributes.get("id") == "study":
            self._inside = tag

    def handle_endtag(self, tag):
        if self._inside == "cell" and tag in ("th", "td"):
            self._rows[-1][-1] = " ".join(self._rows[-1][-1].split())
        if tag in ("th", "td", "caption", "text", "pre"):
            self._inside = None

    def handle_data(self, data):
        if self._section:
            self.sections[self._section] += data
        if self._inside == "cell":
            self._rows[-1][-1] += data
        elif self._inside == "caption":
            self._rows = self.tables[data] = []
        elif self._inside == "text":
            self.chart_labels.append(data)
        elif self._inside == "pre":
            self.study += data

    def table(self, caption_start):
        """The rows under the headings."""
        [rows] = [rows for name, rows in self.tables.items() if name.startswith(caption_start)]
        return rows[1:]
