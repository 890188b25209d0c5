"""The window of Help > Manual, which shows the Markdown pages of docs/."""

import re
from functools import cache
from pathlib import Path

from PySide6.QtCore import QEvent, QSize, Qt, QUrl
from PySide6.QtGui import (
    QColor,
    QImage,
    QKeySequence,
    QMouseEvent,
    QResizeEvent,
    QShortcut,
    QTextBlock,
    QTextCursor,
    QTextDocument,
    QTextFormat,
    QTextFrameFormat,
    QTextTable,
)
from PySide6.QtWidgets import QLineEdit, QListWidget, QListWidgetItem, QTextBrowser, QWidget

from rbfgui.core.errors import InputError
from rbfgui.core.files import atomic_path, resource
from rbfgui.gui.asking import ask_save_path
from rbfgui.gui.theme import current_theme
from rbfgui.gui.widgets import Notice, column, configured, icon_button, row

FOLDER = (resource().parent / "docs").resolve()
"""Like resources/, it is inside the package once built, and beside it in a checkout."""
CONTENTS = FOLDER / "index.md"
_MARGIN = 20
_SPARE_WIDTH = 6
"""Qt rounds up the columns of a table, which would bring a scroll bar for a pixel or two."""
_PATH = Qt.ItemDataRole.UserRole
_MARKDOWN = (
    QTextDocument.MarkdownFeature.MarkdownDialectGitHub
    | QTextDocument.MarkdownFeature.MarkdownNoHTML
)


def anchor_of(heading: str) -> str:
    """What follows # in a link to this heading, by GitHub's rule."""
    return re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-")


@cache
def _text_of(page: Path) -> str:
    return page.read_text("utf-8")


def listed_pages() -> dict[Path, str]:
    """Each page with its title, in the order in which the contents first link to it."""
    links = re.findall(r"\]\(([^)#]+\.md)", _text_of(CONTENTS))
    pages = [CONTENTS, *(FOLDER / link for link in links)]
    return {page: _text_of(page).partition("\n")[0].strip("# `") for page in pages}


class Page(QTextBrowser):
    """Shows one page. It adds what Qt's Markdown lacks: anchors, padding, and pictures that fit."""

    def __init__(self) -> None:
        super().__init__(openLinks=False)
        self.setProperty("role", "canvas")
        self.path = CONTENTS
        font = self.font()
        font.setPointSizeF(max(font.pointSizeF(), 10.5))
        self.document().setDefaultFont(font)
        # A scroll bar that came and went would change the pictures' size, and so bring itself back.
        self.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOn)
        self.setLineWrapMode(QTextBrowser.LineWrapMode.FixedPixelWidth)

    def show_page(self, path: Path) -> None:
        document = self.document()
        # Qt garbles the first cell of a table that follows code, unless a paragraph stands between.
        document.setMarkdown(_text_of(path).replace("```\n\n|", "```\n\n\u200b\n\n|"), _MARKDOWN)
        document.setDocumentMargin(_MARGIN)
        self.path = path
        edit = QTextCursor(document)
        edit.beginEditBlock()
        for frame in document.rootFrame().childFrames():
            if isinstance(frame, QTextTable):
                _style_table(frame)
        for block in self.blocks():
            _style_block(block)
        edit.endEditBlock()
        self._fit_pictures()
        self.moveCursor(QTextCursor.MoveOperation.Start)

    def blocks(self) -> list[QTextBlock]:
        document = self.document()
        return [document.findBlockByNumber(number) for number in range(document.blockCount())]

    def heading(self, anchor: str) -> QTextBlock | None:
        headings = (block for block in self.blocks() if block.blockFormat().headingLevel())
        return next((block for block in headings if anchor_of(block.text()) == anchor), None)

    def top_of(self, block: QTextBlock) -> int:
        return int(self.document().documentLayout().blockBoundingRect(block).top())

    def scroll_to(self, position: int) -> None:
        self.top_of(self.document().lastBlock())  # Qt lays out a page only as far as it is asked
        self.verticalScrollBar().setValue(position)

    def _fit_pictures(self) -> None:
        """Shrink each picture to the page. Qt would do that without smoothing, which ruins text."""
        document, ratio = self.document(), self.devicePixelRatioF()
        room = max(self.viewport().width() - 2 * _MARGIN - _SPARE_WIDTH, 100)
        for name in re.findall(r"!\[[^\]]*\]\(([^)]+)\)", _text_of(self.path)):
            image = QImage(str(self.path.parent / name))
            width = round(min(image.width(), room) * ratio)
            image = image.scaledToWidth(width, Qt.TransformationMode.SmoothTransformation)
            image.setDevicePixelRatio(ratio)
            document.addResource(QTextDocument.ResourceType.ImageResource, QUrl(name), image)
        document.markContentsDirty(0, document.characterCount())

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.setLineWrapColumnOrWidth(event.size().width() - _SPARE_WIDTH)
        super().resizeEvent(event)
        if event.size().width() != event.oldSize().width():
            self._fit_pictures()


def _style_table(table: QTextTable) -> None:
    theme, style = current_theme(), table.format()
    style.setBorder(1)
    style.setBorderCollapse(True)
    style.setBorderStyle(QTextFrameFormat.BorderStyle.BorderStyle_Solid)
    style.setBorderBrush(QColor(theme.line))
    style.setCellSpacing(0)
    style.setCellPadding(5)
    style.setTopMargin(6)
    style.setBottomMargin(12)
    table.setFormat(style)
    for number in range(table.columns()):
        cell = table.cellAt(0, number)
        heading = cell.format()
        heading.setBackground(QColor(theme.window))
        cell.setFormat(heading)


def _style_block(block: QTextBlock) -> None:
    cursor, style = QTextCursor(block), block.blockFormat()
    if cursor.currentTable():
        return
    if style.hasProperty(QTextFormat.Property.BlockCodeLanguage):
        style.setBackground(QColor(current_theme().window))
        style.setNonBreakableLines(False)
    else:
        style.setTopMargin(18 if style.headingLevel() > 1 else 6)
        style.setBottomMargin(3 if block.textList() else 8)
    cursor.setBlockFormat(style)


class Manual(QWidget):
    """It has no parent, so it can be read and scrolled while the main window shows a dialog."""

    def __init__(self) -> None:
        super().__init__()
        self.setAttribute(Qt.WidgetAttribute.WA_QuitOnClose, False)
        self._past: list[tuple[Path, int]] = []
        self._future: list[tuple[Path, int]] = []
        """The pages that Back and Forward lead to, each with how far it was scrolled."""
        self.page, self.notice = Page(), Notice(closable=True)
        self.page.anchorClicked.connect(self.follow)
        self.back_button = icon_button("arrow-left", self.back, "Back")
        self.forward_button = icon_button("arrow-right", self.forward, "Forward")
        self.search = QLineEdit(placeholderText="Search", clearButtonEnabled=True)
        self.search.textChanged.connect(self._list_matches)
        self.search.returnPressed.connect(self.find_next)
        self.contents = configured(QListWidget(), maximumWidth=230, wordWrap=True, spacing=1)
        for path, title in listed_pages().items():
            QListWidgetItem(title, self.contents).setData(_PATH, str(path))
        self.contents.currentItemChanged.connect(self._open_item)
        for keys, act in (
            (QKeySequence.StandardKey.Back, self.back),
            (QKeySequence.StandardKey.Forward, self.forward),
            (QKeySequence.StandardKey.Find, self.search.setFocus),
            (QKeySequence.StandardKey.Close, self.close),
        ):
            QShortcut(keys, self).activated.connect(act)
        self.search.setMaximumWidth(170)
        side = column(row(self.back_button, self.forward_button, self.search), self.contents)
        layout = row(side, column(self.notice, self.page), margin=6)
        layout.setStretch(1, 1)
        self.setLayout(layout)
        self.resize(QSize(1000, 760).boundedTo(self.screen().availableSize() * 0.9))
        self._show(CONTENTS, 0)
        self.page.setFocus()

    def follow(self, link: QUrl) -> None:
        """Open a link of the present page. A link to an example's data offers to save a copy."""
        path = (self.page.path.parent / link.path()).resolve() if link.path() else self.page.path
        if path.suffix == ".md":
            self.open_page(path, link.fragment())
        else:
            self._offer_copy(path)

    def open_page(self, path: Path, anchor: str = "") -> None:
        self._past.append(self._place())
        self._future.clear()
        self._show(path, 0)
        if heading := self.page.heading(anchor):
            self.page.scroll_to(self.page.top_of(heading) - _MARGIN // 2)

    def back(self) -> None:
        if self._past:
            self._future.append(self._place())
            self._show(*self._past.pop())

    def forward(self) -> None:
        if self._future:
            self._past.append(self._place())
            self._show(*self._future.pop())

    def find_next(self) -> None:
        """Select the next place that has the text of the search, here or on a later page."""
        text, count = self.search.text().strip(), self.contents.count()
        if not text or self.page.find(text):
            return
        now = self.contents.currentRow()
        later = (self.contents.item((now + step) % count) for step in range(1, count + 1))
        if item := next((each for each in later if not each.isHidden()), None):
            self._open_item(item)

    def _place(self) -> tuple[Path, int]:
        return self.page.path, self.page.verticalScrollBar().value()

    def _items(self) -> dict[Path, QListWidgetItem]:
        items = map(self.contents.item, range(self.contents.count()))
        return {Path(item.data(_PATH)): item for item in items}

    def _show(self, path: Path, position: int) -> None:
        self.page.show_page(path)
        self.page.scroll_to(position)
        self.notice.clear()
        item = self._items()[path]
        self.contents.blockSignals(True)
        self.contents.setCurrentItem(item)
        self.contents.blockSignals(False)
        self.setWindowTitle(f"{item.text()} – rbfgui manual")
        self.back_button.setEnabled(bool(self._past))
        self.forward_button.setEnabled(bool(self._future))

    def _open_item(self, item: QListWidgetItem | None) -> None:
        if item is not None:
            self.open_page(Path(item.data(_PATH)))
            self.page.find(self.search.text().strip())

    def _list_matches(self, text: str) -> None:
        wanted = text.strip().casefold()
        self.contents.blockSignals(True)  # hiding the current row would open another page
        for path, item in self._items().items():
            item.setHidden(wanted not in _words_of(path))
        self.contents.blockSignals(False)
        found = any(not item.isHidden() for item in self._items().values())
        self.notice.say("" if found else f"No page has “{text.strip()}”.", "info")

    def _offer_copy(self, source: Path) -> None:
        def save(path: Path) -> None:
            try:
                with atomic_path(path) as scratch:
                    scratch.write_bytes(source.read_bytes())
            except InputError as error:
                self.notice.say(str(error))
            else:
                self.notice.say(f"Saved {path}.", "info")

        ask_save_path(self, "Save a copy", source.stem, {source.suffix: "Example"}, save)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.button() == Qt.MouseButton.BackButton:
            self.back()
        elif event.button() == Qt.MouseButton.ForwardButton:
            self.forward()

    def changeEvent(self, event: QEvent) -> None:
        """Links, tables and code hold the colours of the theme that they were drawn in."""
        if event.type() == QEvent.Type.PaletteChange and self.layout():
            self._show(*self._place())


@cache
def _words_of(page: Path) -> str:
    """The page's text as it is shown, for searching."""
    document = QTextDocument()
    document.setMarkdown(_text_of(page), _MARKDOWN)
    return document.toPlainText().casefold()


def show_manual(window: QWidget) -> None:
    """Bring the one manual to the front, at the page where it was left."""
    manual = _manual()
    manual.setWindowIcon(window.windowIcon())
    manual.setWindowState(manual.windowState() & ~Qt.WindowState.WindowMinimized)
    manual.show()
    manual.raise_()
    manual.activateWindow()


@cache
def _manual() -> Manual:
    return Manual()
