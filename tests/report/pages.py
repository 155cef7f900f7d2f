"""Reading a report as its reader does."""

from html.parser import HTMLParser

_VOID = ("img", "meta", "link")


class Page(HTMLParser):
    """``by_id`` has the text of each element with an id, and ``tables`` the cells of each such table."""

    def __init__(self, path):
        super().__init__()
        self.tags, self.addresses, self.text, self.by_id, self.tables, self._open = [], [], "", {}, {}, []
        self.feed(path.read_text())
        self.text = " ".join(self.text.split())
        self.by_id = {name: " ".join(text.split()) for name, text in self.by_id.items()}

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.addresses += [value for name, value in attributes if name in ("src", "href")]
        if tag not in _VOID:
            self._open.append((tag, dict(attributes).get("id")))
        if (table := self._table) and tag in ("tr", "th", "td"):
            rows = self.tables.setdefault(table, [])
            rows.append([]) if tag == "tr" else rows[-1].append("")
        self.text += " " if tag in ("td", "th") else ""

    def handle_endtag(self, tag):
        assert self._open.pop()[0] == tag

    @property
    def _table(self):
        return next((name for tag, name in self._open if tag == "table"), None)

    def handle_data(self, data):
        self.text += data
        for name in filter(None, (name for _, name in self._open)):
            self.by_id[name] = self.by_id.get(name, "") + data
        tags = {tag for tag, _ in self._open}
        if self._table and tags & {"td", "th"} and "small" not in tags:
            self.tables[self._table][-1][-1] += data.strip()

    @property
    def scores(self):
        return {title: float(value) for title, value, *_ in self.tables["scores"][1:]}
