"""The prompt and the editor, on a pseudo-terminal."""

import pytest
from ez_support import Screen
from harness import PATIENCE

UP, DOWN, RIGHT, PAGE_DOWN, DELETE = "\x1b[A", "\x1b[B", "\x1b[C", "\x1b[6~", "\x1b[3~"
END, FIND, INSERT, OPEN, CUT, PASTE, BACKSPACE = (
    "\x05",
    "\x06",
    "\x14",
    "\x0f",
    "\x0b",
    "\x19",
    "\x7f",
)
BREAK, STEP, MARK, RUN, SAVE, ABANDON, INTERRUPT = "\x02\x0e\x17\x18\x04\x11\x03"


@pytest.fixture
def screen():
    with Screen() as screen:
        yield screen


def leave(screen, keys=SAVE):
    """Gives what is printed once the editor has gone."""
    screen.send(keys)
    printed = screen.wait_for_prompt().rpartition("\x1b[?1049l")[2]
    assert screen.is_cooked()
    return printed.strip()


def test_the_prompt_continues_interrupts_and_ends(screen):
    assert screen.enter("procedure f()", prompt="... ") == ""
    assert screen.enter("return 42 end") == ""
    screen.enter('write("go", "ing"); while (1) ;', prompt="going")
    assert "interrupted" in leave(screen, INTERRUPT)
    screen.expect('edit("text")\n', "text", "^D save")
    assert "interrupted" in leave(screen, INTERRUPT)
    assert screen.enter("f()") == "42"
    screen.send(SAVE)
    assert screen.process.wait(PATIENCE) == 0


def test_strings_and_numbers(screen):
    rows = screen.expect('s = edit("one\\ntwo\\nthré\\n")\n', "^D save")
    assert rows[:3] == ["one", "two", "thré"]
    screen.expect("O" + INSERT + "h\r", "Oh\nne\ntwo")
    screen.expect(
        DELETE + DOWN + CUT + END + BACKSPACE + "é!" + UP + UP + PASTE, "two\nOh\ne\nthré!"
    )
    leave(screen, DOWN + DOWN + BACKSPACE + SAVE)
    assert screen.enter("s") == "two\nOhe\nthré!\n"

    screen.expect("n = edit(120)\n", "120")
    screen.expect("x" + SAVE, "numeric expected")
    leave(screen, BACKSPACE + "9" + SAVE)
    assert screen.enter("type(n) || n") == "integer90"

    screen.enter('long = ""; for (i = 1; i <= 40; i += 1) long ||= "line " || i || "\\n"')
    screen.expect("edit(long) == long & 'unchanged'\n", "line 10")
    assert "line 11" in screen.expect(PAGE_DOWN, "line 11")
    screen.expect(FIND + "e 33\r" + "E", "linE 33")
    assert leave(screen, ABANDON) == "unchanged"


def test_tables_are_edited_by_their_keys(screen):
    screen.enter('t = ["alpha": 1, "beta": ["inner": "x"], 3: "three", "doomed": 0]')
    assert screen.expect("edit(t)\n", "^D save")[:4] == ["alpha", "beta", "3", "doomed"]
    screen.expect("A" + DOWN + "\r", "inner", '= "x"')
    screen.expect("\r", "-- inner")
    screen.expect("y" + SAVE, '= "y"')
    screen.expect(SAVE, "beta\n3\ndoomed\nAlpha")
    screen.expect(DOWN + DOWN + CUT + OPEN + "3" + SAVE, "3 is there twice")
    assert leave(screen, "0" + SAVE) == ""
    assert screen.enter("for (k in t) write(image(k), t[k], ' ')") == '"beta"y 3three "Alpha"1 30 '

    screen.enter("r = record [a: 1]")
    screen.expect("edit(r)\n", "^D save")
    screen.expect("b" + SAVE, "a record cannot gain a field")
    leave(screen, ABANDON)
    assert screen.enter("r.a") == "1"


SUM = "procedure sum(n) local total = 0\n   total += n\n   total *= 2\n   return total\nend"


def define_sum(screen):
    for line in SUM.split("\n"):
        screen.enter(line, prompt="ez> " if line == "end" else "... ")


def test_procedures_are_edited_in_place_and_stepped(screen):
    define_sum(screen)
    screen.enter("a = table(sum); a.n = 5")
    assert screen.expect("edit(a)\n", "at 1")[:4] == ["n", "total", "Procedure", "Resumption"]
    screen.expect(DOWN + DOWN + "\r", SUM)
    screen.expect(STEP, "at 2: total += n")
    screen.expect(STEP, "gave 5; at 3: total *= 2")
    screen.expect(RUN, "gave 10")
    screen.expect(MARK + RIGHT + RUN, "gave 20")
    screen.expect(END + BACKSPACE + SAVE, "line 4", "expected an expression")
    screen.expect("[]" + UP + DOWN + STEP, "error: numeric expected")
    screen.expect(END + BACKSPACE * 2 + "3" + SAVE, "n\ntotal\n")
    leave(screen)
    assert screen.enter('a.Resumption || " " || a() || " " || sum(1)') == "3 60 3"


def test_a_breakpoint_stops_a_call_which_goes_on_as_it_is_left(screen):
    define_sum(screen)
    screen.expect("f = edit(sum)\n", SUM)
    screen.expect(DOWN + DOWN + BREAK, "   `breakpoint`(); total *= 2")
    leave(screen)
    screen.expect('"result " || sum(4)\n', "n\ntotal\n", "at 4: total *= 2")
    screen.expect(DOWN + "\r", "-- total")
    screen.expect("7" + SAVE, "= 7")
    screen.expect(STEP, "gave 14")
    screen.expect(STEP, "about to return")
    assert leave(screen) == "result 14"

    screen.expect("f = edit(sum)\n", "`breakpoint`")
    screen.expect(DOWN + DOWN + BREAK, SUM, "breakpoint removed")
    leave(screen)
    assert screen.enter("sum(4)") == "8"


def test_an_activation_can_call_the_editor_on_itself(screen):
    screen.enter(
        'dice = ["seed": 1, "Procedure": procedure () local seed edit(dice); return seed end]'
    )
    screen.expect("dice()\n", "seed\nProcedure")
    assert leave(screen, "\r" + "6" + SAVE + SAVE) == "6"
