"""The traps that `conicon check` warns of: each kind in several spellings, and its look-alikes."""

import re
from pathlib import Path

import pytest
from harness import ROOT, conicon, in_main

from conicon.compiler.options import Options
from conicon.tools.check import Trap, check

HELPERS = r"""
record session(line)
procedure nap(ms); sleep(ms); end
procedure alarm(ms); return sleep(ms); end
procedure two_lines(s); a := read(s); return a || read(s); end
procedure one_line(s); if /s then return read(&input); return parse(read(s)); end
procedure parse(text); text ? { ="a"; return advance(0) }; end
procedure gather(s); x := ""; every 1 to 3 do x ||:= read(s); return x; end
procedure serve(s); while write(read(s)); end
procedure word(); suspend advance(many(&letters)); end
procedure endless(s); return read(s) & endless(s); end
"""
SETUP = r"""
s := spawn("cat"); t := connect("localhost", 1); f := open("file"); out := open(); n := 1
re := pyimport("re"); L := ["a", "b"]; r := session(s); text := "some text"; x := y := &null
"""

# By some words of the warning.
TRAPS = {
    "succeeds when the time runs out": r"""
        if skippast("x", s) ! sleep(200) then 1
        if sleep(200) ! read(s) then 1
        while line := read(s) ! sleep(n) do write(line)
        until (read(s) ! delay(5)) \ 1 do 1
        not (read(s) ! read(t) ! sleep(5))
        (read(s) ! sleep(5)) | stop("timeout")
        (read(s) ! alarm(5)) & write("got it")
        if s ? (="a" ! (sleep(5), "late")) then 1
        if read(s) ! { sleep(5); &null } then 1
        if timed(s) then 1; end procedure timed(s); return read(s) ! sleep(5)
    """,
    "resumed and waits again": r"""
        if not \(skippast("x", s) ! sleep(200)) then 1
        if /(x := read(s) ! sleep(5)) then 1
        line := \(read(s) ! sleep(5))
        if (read(s) ! (sleep(5) & "late")) == "late" then 1
    """,
    "waits out the sleep": r"""
        if \((skippast("x", s) ! sleep(3000)) \ 1) then 1
        x := read(s) ! sleep(5); if /x then 1
        (x := read(s)) ! sleep(5); write(\x)
        case read(s) ! sleep(5) of { &null: 1 }
        x := one_line(s) ! sleep(5); if x === &null then 1
    """,
    "does not end when the time runs out": r"""
        read(s) ! (sleep(5) & &fail)
        if read(s) ! nap(5) then 1
        x := read(s) ! not sleep(5)
    """,
    "earlier input is lost": r"""
        s ? ({ ="log"; ="in: " } ! sleep(200))
        (read(s) & read(s)) ! sleep(200)
        write([read(s), advance(3, s)] ! (sleep(5), "late"))
        (advance(2, s) \ 1 || probe(2, s)) ! sleep(5)
        x := two_lines(s) ! sleep(5)
        x := gather(r.line) ! sleep(5)
        (if ="a" then read()) ! sleep(5)
        endless(s) ! sleep(5) ! (read(t), read(t))
    """,
    "losing arm may read a line": r"""
        write(out, read(s) ! read(t))
        while write(t, "> " || (read(s) ! read(f)), "\n")
        (x := one_line(s) ! one_line(t)) & sleep(5)
    """,
    "alternative is for the time limit": r"""
        x := read(s) within 500 | "none"
        read(s) within n | stop("late")
        read(s) within (n + 1) * 2 | &null
        read(s) within \x | "none"
    """,
    "first of these choices": r"""
        skippast("OK" | "ERROR", s)
        s ? skippast(!L)
        expect(regex("a" | "b"), s, 100)
        skipto('a' | 'b', f)
        (x := skippast("a", s)) | (y := skippast("b", s))
        advance(find("a" | "b", s), s)
        r.line ? (advance(upto('a')) | advance(upto('b')))
        x := read(s) | read(t)
        read(s | t)
        every c := !listen(0) do c ? seek(); end procedure seek(); return find("a" | "b")
    """,
    "reads the same again": r"""
        s ? while skipto(&letters) do suspend advance(many(&letters))
        repeat suspend advance(2, s)[1]
        until not probe(2) do { skipto(&letters); suspend map(x := advance(3)) }
        while k := many(&digits) do if k > 2 then suspend advance(k)
        repeat { suspend advance(upto(',')); ="," }
        while skipto(&letters) do suspend word()
        repeat s ? suspend ="a"
        every 1 to 3 do suspend unpack("H", s)
        every write(|advance(2, s))
    """,
    "the pattern never sees": r"""
        re.search("\d+", text)
        regex("a\.b")
        regex("^" || ("\s" | "x"))
        p := "(a)\1"; pyimport("regex").compile(p)
        g := re.findall; g("\w", text)
        re.sub("(a)", "\1", text)
        re.compile("(a)").sub("\g<1>", text)
        regex(DIGITS)
        scan("\bx"); end procedure scan(p); return regex(p)
    """,
    "gives None": r"""
        if re.match("x", text) then 1
        while m := re.search("x", text) do 1
        p := re.compile("x"); p.fullmatch(text) | stop()
        not pyimport("re").search("x", text)
        if has(re) then 1; end procedure has(m); return m.search("x", "y")
    """,
    "byte": r"""
        upto('→')
        x := &letters ++ 'aé'
        many("é", s)
        c := "€"; trim(text, c)
        x := &letters ++ "ß"
        regex("[é]")
    """,
    '"!=" is two operators': r"""
        if n != 1 then 1
        while n+1!=n*2 do 1
        if text !== "a" & n > 1 then 1
    """,
    "assigns nothing": "n += 1\n r.line -= 2 * n\n if n then L[1] *= 2 + n\n text ||= x || y",
    "begins no comment": "/* text */ x\n if n then /* n */ write(1)",
    "two sets or csets share": "x := n ** 2\n x := (n + 1) ** 0.5",
    "seeks this string as it is": r"""
        expect(r"(\d+) files", s)
        expect(["error", "copied \w+"], s, 100)
        p := "Last login: .*"; s ? skippast(p)
        L := ["[0-9]+%", "done"]; expect(L, s)
    """,
    "single quotes": r"""
        write('hello')
        if text == 'yes' then 1
        x := 'name: ' || text
        s ? ='login'
        spawn('ls -l')
    """,
    '"//" is two operators': "x := n // 2\n // text",
    "nothing uses the outcome": "n = 2\n if n > 1 then r.line = 3",
    'without "do"': "while (n < 3) { n +:= 1 }",
}

HARMLESS = r"""
    if x := read(s) within 500 then 1 else if &timedout then 2
    x := (read(s) within 500) | "none"
    read(s) within \x | 500
    read(s) within (100 | 200)
    (read(s) & read(s)) within 5
    write(read(s) ! (sleep(5), "late"))
    if x := read(s) ! (sleep(5), "late") then write(x)
    if read(s) ! (sleep(5) & stop("late")) then 1
    if \(((read(s) | "eof") ! sleep(5)) \ 1) then 1
    if read(s) ! read(t) then 1
    if sleep(1) ! sleep(2) then 1
    close(s) ! sleep(5)
    (="log" & ="in: ") ! sleep(5)
    { write(s, "a"); read(s) } ! sleep(5)
    one_line(s) ! sleep(5)
    serve(s) ! sleep(5)
    (while write(read(s))) ! sleep(5)
    x := read(s) ! read(t); write(out, x)
    every write(out, read(s) ! read(t))
    write(out, (read(s) ! read(t)) \ 1)
    write(out, advance(2, s) ! advance(2, t))
    write(parse(read(s)) ! read(t))
    skippast(["OK", "ERROR"], s)
    skippast(\x | "a", s)
    every skippast("login:" | "password:", s) do write(s, get(L))
    skippast("a", s) | stop("none")
    s ? (="OK" | ="ERROR" | match("a" | "b"))
    text ? find("a" | "b")
    read(s) ? find("a" | "b")
    find("a" | "b", f)
    read(f) | read(s)
    read(\t | s)
    while skipto(&letters) do suspend advance(many(&letters)) \ 1
    while skipto(&letters) do { x := advance(many(&letters)); suspend x }
    every x := !L do suspend =x
    while x := get(L) do suspend =x
    while n < 9 do { suspend advance(n); n +:= 1 }
    repeat { suspend ="a"; advance(2) | fail }
    while x := read(s) do x ? suspend advance(3)
    while s := get(L) do suspend advance(2, s)
    repeat if n > 1 then { suspend advance(2); fail }
    suspend advance(2)
    x := |advance(2)
    every write(|(advance(2) \ 1) | |read(s))
    regex(r"\d+\.") & regex("\\d\n\x7f\e\\[\001é")
    write("\d", re.escape("\d"), re.sub("a", "b", "\d"))
    if \re.match("x", text) then 1
    if (m := re.match("x", text)) & \m then 1
    m := re.match("x", text)
    if r.line.match("\d") then 1
    upto('\xe2\x86') & find("→") & write("é" || 'e')
    if n ~= 1 then ="a"!="b"
    x := read(s) ! ="a"
    x := n + =text
    x := n / /y
    if n = 1 then return n = 2
    x := text || ="a"
    x := 'ab' ** "b" ** text
    expect(["$ ", "[y/n]", "Loading...", "(yes/no)? ", "C:\\dos", "*.txt", "...***"], s)
    expect(regex(r"\d+ .*"), s)
    write('a', 'abc', '\n', upto('hello'), text == ' ')
"""


def lines(text):
    return [line.strip() for line in text.strip().splitlines()]


def warnings(line, dialect="conicon", setup=SETUP, helpers=HELPERS):
    source = f'$define DIGITS "\\d+"\nprocedure main(){setup}{line}\nend\n{helpers}'
    found = check("test.icn", source.encode(), Options(dialect=dialect)).faults
    assert [fault.message for fault in found if not isinstance(fault, Trap)] == [], line
    assert all(fault.hint for fault in found)
    return [fault.message for fault in found]


@pytest.mark.parametrize("words", TRAPS)
def test_each_spelling_has_one_warning(words):
    found = {line: warnings(line) for line in lines(TRAPS[words])}
    assert {k: v for k, v in found.items() if len(v) != 1 or words not in v[0]} == {}


def test_look_alikes_have_none():
    assert {line: found for line in lines(HARMLESS) if (found := warnings(line))} == {}


def test_icon_has_the_traps_that_it_can_spell():
    def count(line):
        return len(warnings(line, "icon", "\n", ""))

    assert count('"a b" ? while tab(upto(&letters)) do suspend tab(many(&letters))') == 1
    assert count('"a b" ? while tab(upto(&letters)) do suspend tab(many(&letters)) \\ 1') == 0
    assert count("if 1 != 2 then 3") == 1
    assert count('pyimport("re").compile("\\d")') == 1
    assert count('find("a" | "b", read())') == 0


def test_a_trap_leaves_the_exit_status_as_it_is():
    Path("a.icn").write_text(in_main("if 1 != 2 then write(1)"))
    outcome = conicon("check", "a.icn")
    assert outcome.status == 0
    assert "a.icn:2:6: warning: " in outcome.err and "~=" in outcome.err
    Path("a.icn").write_text(in_main("if 1 != 2 then write(unset)"))
    assert conicon("check", "a.icn").status == 1


def test_the_fields_of_built_in_records_are_known():
    body = 'e := expect("a"); write(e.before, e.txet, fault(&main).line, fault(&main).index)'
    found = check("a.icn", in_main(body).encode(), Options()).faults
    assert [(fault.message, fault.hint) for fault in found] == [
        ("record expected has no field txet", "did you mean text?"),
        ("record fault has no field index", "did you mean line?"),
    ]
    body = 'L := [expect("a"), fault(&main)]; write(L[1].index, L[2].number)'
    assert check("a.icn", in_main(body).encode(), Options()).faults == []


def test_deep_expressions_and_long_chains_of_calls():
    chain = "".join(f"procedure p{n}(s); return p{n + 1}(s); end\n" for n in range(300))
    chain += "procedure p300(s); return read(s); end"
    assert (
        warnings("(" + "-" * 2000 + "p0(s)) ! sleep(1); p45(s) ! sleep(1)", helpers=chain + HELPERS)
        == []
    )


def test_the_programs_in_the_docs_have_no_traps():
    pages = [ROOT / "README.md", *ROOT.glob("docs/*.md")]
    blocks = [
        (page.name, body)
        for page in pages
        for body in re.findall(r"(?ms)^```(?:con)?icon\n(.*?)^```$", page.read_text())
        if not body.startswith("# traps.icn")
    ]
    assert blocks
    found = [
        (name, fault.position.text, fault.message)
        for name, body in blocks
        for source in [body if "procedure " in body else in_main(body)]
        for fault in check("a.icn", source.encode(), Options()).faults
        if isinstance(fault, Trap)
    ]
    assert found == []
