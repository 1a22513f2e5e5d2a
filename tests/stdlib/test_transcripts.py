"""Transcripts, and the secrets that they leave out."""

import random
from pathlib import Path

import pytest
from harness import in_main, run
from live import real_output

from conicon.runtime.streams.transcripts import Censor


def test_each_direction_is_copied_once_however_it_is_read():
    out = real_output(r"""
        s := spawn(["tr", "a-z", "A-Z"]); ioctl(s, "RAW")
        transcript(s, both := open())
        write(s, repl("ab", 500), "\n"); cwrite(s, "c\n"); whisper(s, "d\n")
        s ? ((="AB" & ="no") | (read(s), &fail) within 9000)
        every 1 to 3 do read(s)
        write(*cadvance(0, both), " ")
        transcript(s, sent := open(), "w"); write(s, "e\n"); read(s)
        transcript(s); write(s, "f\n"); read(s)
        write(image(cprobe(0, sent)), image(cprobe(0, both)))
        transcript(s, sent); close(sent); write(s, "g\n"); write(read(s))""")
    assert out == f'{1001 + 2 + 1001 + 2 + 2} "e\\n""E\\n"G'


def test_what_is_typed_at_a_password_prompt_is_masked_unasked():
    out = real_output(r"""
        s := spawn("printf name:; read a; stty -echo; printf word:; read b; stty echo; echo ${#b}")
        transcript(s, &output)
        skippast("name:", s); write(s, "guest\n"); skippast("word:", s); write(s, "sesame\n")
        probe(0, s)""")
    assert out == "name:guest\nguest\r\nword:***\n6\r\n"


def test_a_concealed_secret_is_masked_both_ways_on_a_connection():
    out = real_output(r"""
        callers := listen(0); sockaddr(callers) ? { advance(upto(':') + 1); port := probe(0) }
        s := conceal(connect("127.0.0.1", port), "sesame\n", ""); far := !callers
        transcript(s, &output)
        every write(s, !"say sesame\n")
        every write(far, !("no " || read(far) || "? sess")) do advance(2, s)
        close(s)""")
    assert out == "say ***\nno say ***? sess"


@pytest.mark.parametrize("ending", ["&null", 'stop("enough")', "1 / *[]", "s := &null; exit(0)"])
def test_the_log_is_whole_however_the_program_ends(ending):
    body = rf"""
        s := spawn("printf 'ready, yes'; exec cat")
        transcript(conceal(s, "sesame"), open("log", "w")); skippast("yes", s); {ending}"""
    run(in_main(body), dialect="conicon", flags=())
    assert Path("log").read_text() == "ready, yes"


def censored(secrets, pieces):
    censor = Censor(secrets)
    return "".join(map(censor.feed, pieces)) + censor.finish()


@pytest.mark.parametrize(
    ("secrets", "text", "shown"),
    [
        ({"abab"}, "xababab.", "x***."),
        ({"abc", "cde", "b"}, "abcde ab!", "*** a***!"),
        ({"sesame"}, "sesamesesame", "******"),
        ({"sesame"}, "it was sesam", "it was ***"),
    ],
)
def test_overlapping_and_unfinished_secrets(secrets, text, shown):
    assert censored(secrets, [text]) == shown


def test_masking_does_not_depend_on_where_the_text_is_cut():
    chance = random.Random(1)

    def word(longest):
        return "".join(chance.choices("abc", k=chance.randint(1, longest)))

    for _ in range(2000):
        secrets = {word(6) for _ in range(chance.randint(1, 3))}
        pieces = [word(4) for _ in range(8)]
        shown = censored(secrets, pieces)
        assert shown == censored(secrets, ["".join(pieces)])
        assert not any(secret in shown for secret in secrets)


def test_exitstatus_completes_the_transcript_of_a_command_that_has_ended():
    out = real_output(r"""
        s := transcript(spawn(["printf", "last words"]), &output)
        while isalive(s) do sleep(1)
        write(" ", exitstatus(s))""")
    assert out == "last words 0"
