import re
from importlib.resources import files
from string import Formatter

from sccs_fast.board import words
from sccs_fast.board.requests import forms


def test_each_translation_has_the_values_of_its_phrase():
    def names(text):
        return {name for _, name, _, _ in Formatter().parse(text) if name}

    assert [english for english, chinese in words.CHINESE.items() if names(english) != names(chinese)] == []


def test_all_that_the_pages_and_the_board_say_has_its_chinese():
    board = files("sccs_fast.board")
    sources = [
        path for folder in (board, board / "static", board / "pages") for path in folder.iterdir() if path.is_file()
    ]
    sources += [path for path in (files("sccs_fast.planning.following") / "edits").iterdir() if path.is_file()]
    sources.append(files("sccs_fast.planning.following") / "breaks.py")
    said = {
        text
        for path in sources
        for text in re.findall(r'(?:(?:say|phrase|Input)\(\s*|words = )"([^"]+)"[,)\n]', path.read_text("utf-8"))
    }
    assert len(said) > 70
    said |= {text for form in forms("en") for text in (form["title"], *(each["blank"] for each in form["fields"]))}
    assert [text for text in said - {"", "{start}"} if words.Speaker("zh").say(text) == text] == []
