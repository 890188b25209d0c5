import re

import pytest
from PySide6.QtCore import Qt, QUrl
from PySide6.QtGui import QTextCharFormat, QTextCursor, QTextDocument, QTextTable
from PySide6.QtWidgets import QApplication, QFileDialog, QLineEdit

from rbfgui.gui.manual import CONTENTS, FOLDER, Manual, listed_pages
from rbfgui.gui.theme import DARK, LIGHT, apply_theme


@pytest.fixture
def manual(qtbot, qapp):
    qapp.setAttribute(Qt.ApplicationAttribute.AA_DontUseNativeDialogs)
    apply_theme(LIGHT)
    manual = Manual()
    qtbot.addWidget(manual)
    with qtbot.waitExposed(manual):
        manual.show()
    return manual


def formats(page):
    return [QTextCharFormat(span.format) for block in page.blocks() for span in block.textFormats()]


def tables(page):
    return [x for x in page.document().rootFrame().childFrames() if isinstance(x, QTextTable)]


def test_the_contents_list_every_page():
    assert set(listed_pages()) == set(FOLDER.rglob("*.md"))


@pytest.mark.parametrize("width", [600, 853, 1011])
def test_wide_tables_need_no_sideways_scrolling(manual, qtbot, width):
    manual.resize(width, 600)
    qtbot.waitUntil(lambda: manual.width() == width)
    for name in ("performance.md", "methods/auto.md", "views.md"):
        manual.open_page(FOLDER / name)
        assert manual.page.horizontalScrollBar().maximum() == 0, name


def test_every_link_and_table_works_in_the_viewer(manual):
    for path in listed_pages():
        manual.open_page(path)
        assert len(tables(manual.page)) == len(re.findall(r"^\|---", path.read_text("utf-8"), re.M))
        assert manual.page.horizontalScrollBar().maximum() == 0, path
        links = {each.anchorHref() for each in formats(manual.page) if each.isAnchor()}
        for link in map(QUrl, links):
            target = (path.parent / link.path()).resolve() if link.path() else path
            assert target.is_file() and FOLDER in target.parents, (path, link)
            if link.fragment():
                manual.open_page(target)
                assert manual.page.heading(link.fragment()), (path, link)


def test_a_click_follows_a_link_and_back_returns_to_the_same_place(manual, qtbot):
    page, bar = manual.page, manual.page.verticalScrollBar()
    assert not manual.back_button.isEnabled()
    word = page.document().find("views")
    word.setPosition(word.selectionStart() + 2)
    qtbot.mouseClick(page.viewport(), Qt.MouseButton.LeftButton, pos=page.cursorRect(word).center())
    assert page.path == FOLDER / "views.md"
    manual.follow(QUrl("#settings"))
    position = bar.value()
    assert 0 <= page.cursorRect(QTextCursor(page.heading("settings"))).top() < 40 < position
    manual.follow(QUrl("methods/auto.md"))
    manual.back_button.click()
    assert (page.path, bar.value()) == (FOLDER / "views.md", position)
    manual.back()
    manual.back()
    assert page.path == CONTENTS
    manual.forward_button.click()
    assert manual.contents.currentItem().text() == "Views"


def test_pictures_shrink_to_the_page(manual, qtbot):
    manual.open_page(next(path for path in listed_pages() if "![" in path.read_text("utf-8")))
    name = next(x.toImageFormat().name() for x in formats(manual.page) if x.isImageFormat())
    manual.resize(600, 500)
    qtbot.waitUntil(lambda: manual.page.width() < 450)
    image = manual.page.document().resource(QTextDocument.ResourceType.ImageResource, QUrl(name))
    assert 200 < image.deviceIndependentSize().width() < manual.page.width()


def test_a_search_lists_the_pages_with_a_word_and_selects_it(manual, qtbot):
    qtbot.keyClicks(manual.search, "qhull\r")
    assert manual.page.path.name == "triangles.md"
    assert manual.page.textCursor().selectedText() == "Qhull"
    assert manual.contents.item(0).isHidden()
    qtbot.keyClicks(manual.search, "<b>\r")
    assert manual.notice.text() == "No page has “qhull<b>”."


def test_the_example_can_be_saved(manual, tmp_path):
    manual.follow(QUrl("examples/groundwater.csv"))
    dialog = manual.findChild(QFileDialog)
    assert dialog.selectedFiles()[0].endswith("groundwater.csv")
    dialog.findChild(QLineEdit, "fileNameEdit").setText(str(tmp_path / "copy.csv"))
    dialog.accept()
    assert (tmp_path / "copy.csv").read_bytes() == (
        FOLDER / "examples/groundwater.csv"
    ).read_bytes()


def test_it_follows_the_theme(manual):
    manual.open_page(FOLDER / "views.md")
    apply_theme(DARK)
    QApplication.processEvents()
    colour = tables(manual.page)[0].cellAt(0, 0).format().background().color().name()
    apply_theme(LIGHT)
    assert colour == DARK.window


def test_help_opens_the_manual_and_keeps_its_page(user):
    def shown():
        return [
            x for x in QApplication.topLevelWidgets() if isinstance(x, Manual) and x.isVisible()
        ]

    user.menu("Manual", settle=False)
    (manual,) = shown()
    manual.open_page(FOLDER / "glossary.md")
    manual.close()
    user.menu("Manual", settle=False)
    assert [each.page.path.name for each in shown()] == ["glossary.md"]
    manual.close()
