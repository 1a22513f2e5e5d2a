"""A connection closes as soon as the program has dropped it, however it came by it."""

import pytest
from live import real_output

DECLARATIONS = """
procedure call(l); return connect("127.0.0.1", integer(sockaddr(l)[11:0])); end
procedure state(s); read(s) within 5000; return if &timedout then "open " else "closed "; end
procedure ignore(c); return; end
procedure add(c); return 1 + read(c); end
"""

WAYS = [
    "c := !l; write(c); c := l := &null",
    "c := !l; c := 0",
    "c := !l; other := 1; c := other",
    "c := !l within 5000; c := &null",
    "c := advance(2, l)[1]; c := &null",
    "c := !l ! sleep(5000); c := &null",
    "every c := !l do break; c := &null",
    "ignore(!l)",
    "p := create every ignore(!l)",
    "p := create while ignore(advance(2, l)[1])",
    "L := [!l]; write(L[1]); pop(L)",
    'write(s, "x\\n"); p := create every c := !l do { contain(create add(c)); c := &null }',
]


@pytest.mark.parametrize("options", [{}, {"portable": True}, {"optimize": False}], ids=str)
def test_the_caller_sees_the_end(options):
    cases = [f"l := listen(0); s := call(l); {way}; write(state(s))" for way in WAYS]
    output = real_output("\n".join(["close(&errout)", *cases]), DECLARATIONS, **options)
    assert dict(zip(WAYS, output.split(), strict=True)) == dict.fromkeys(WAYS, "closed")


def test_a_caller_that_is_given_back_stays_open():
    body = """
        l := listen(0); s := call(l)
        (!l & sleep(5000)) within 20
        advance(2, l) & sleep(1) & &fail
        write(!l, "still here\\n")
        write(read(s))
    """
    assert real_output(body, DECLARATIONS) == "still here"


def test_assigning_to_a_variable_that_is_never_read_again_flushes_its_file():
    body = 'f := open("out", "w"); write(f, "text"); f := &null; write(read(open("out")))'
    assert real_output(body) == "text"
