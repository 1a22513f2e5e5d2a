"""What survives an exit, a kill or a full disk, and which files are refused."""

import random
import resource
import shutil
import signal
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from ez_crashes import Bank
from ez_support import EZ, WORKSPACE, Here, ask, ez, next_line, output_of, run, started
from harness import PATIENCE

FIXTURES = Path(__file__).parent / "fixtures"


def change(statement):
    with closing(sqlite3.connect(WORKSPACE)) as database, database:
        database.execute(statement)


def fill(text):
    here = Here()
    assert here.run(text) == ""
    here.close()


@pytest.mark.parametrize("collected", [False, True])
def test_a_workspace_of_format_1_opens_whole(collected):
    shutil.copy(FIXTURES / "format_1.ezw", WORKSPACE)
    if collected:
        assert ez("gc").status == 0
    assert output_of("""
        for (i = 1; i <= 5; i += 1) write(image(values[i]), " ")
        write(size(values[6]), values.self[values], values[0.5], "\\n")
        for (k in large) { write(k, " ", large[17], " ", size(large), "\\n"); break }
        write(next(), image(own), generator(), generator(), text(), "\\n")
        for (i = 0; i < 6; i += 1) V(gate)
        join(joiner); for (i in held) join(held[i])
        write(deep_result, joined, " ", results, "\\n")
        n = ticker.n; while (ticker.n == n) pause()
    """) == (
        '-1 2.5 123456789012345678901234567890 "bytes \\000\\377" "`write`" 2by identityby real\n'
        "300 289 300\n11voidyz7\n211joined " + "3Xbc!+" * 5 + "\n"
    )


def test_root_edits_and_order_persist():
    fill("""
        procedure f() return 1 end; g = f; a = []; b = []; order = a < b & "ab" | "ba"
        root = ["..": root]; inner = 1
    """)
    fill("f[3] = 2")
    assert output_of('write(g(), root.inner, (a < b & "ab" | "ba") == order & "same")') == "21same"


def test_a_local_table_is_kept_once_it_is_shared():
    here = Here()
    here.run("""
        gate = []
        procedure work() local t = [1], u = [1]
           P(gate); t[2] = 2; u[2] = 2; holder.t = t; t = 0
           P(gate); holder.t[3] = 3; remove(root, "holder"); P(gate); write(u)
        end
        holder = outer.inner = []; p = create("work()")
    """)
    for _ in range(2):
        here.workspace.checkpoint()
        here.run("V(gate); pause(); outer = [] || outer")
    here.reopen()
    assert here.run("V(gate); join(p); write(' ', outer)") == "12 123"
    here.close()


def test_a_process_waits_deep_in_calls_and_for_input():
    output_of("""
        gate = []
        procedure down(n) if (n == 0) { P(gate); return size(read()) }; return down(n - 1) + 1 end
        p = create(procedure () result = down(20000) end)
        while (~gate.queue) pause()
    """)
    Path("release.ez").write_text("V(gate); pause()")
    with started("run", "release.ez") as process:
        assert process.wait(PATIENCE) == 0
    Path("finish.ez").write_text("join(p); write(result)")
    assert ez("run", "finish.ez", stdin="typed\n").out == "20005"


def test_a_statement_that_was_killed_goes_on_without_its_terminal():
    Path("long.ez").write_text("""
        procedure count() local n = 0
           create(watch)
           while (~stop) { n += 1 }
           write("lost"); counted = n
        end
        procedure watch() local before = read("test.ezw")
           while (read("test.ezw") == before) pause()
           write("saved\\n")
        end
        count()
    """)
    with started("run", "long.ez") as process:
        assert next_line(process.stdout) == "saved"
    printed = output_of("stop = 1; while (~counted) pause(); write('on')")
    assert printed.replace("saved\n", "") == "on"  # the watcher may have been saved before it spoke


@pytest.mark.parametrize(
    ("number", "status"), [(signal.SIGINT, -signal.SIGINT), (signal.SIGTERM, 128 + signal.SIGTERM)]
)
def test_a_signal_saves_and_exits(number, status):
    Path("long.ez").write_text('{ x = 1; write("running\\n"); while (1) ; }')
    with started("run", "long.ez") as process:
        assert next_line(process.stdout) == "running"
        process.send_signal(number)
        assert process.wait(PATIENCE) == status
    assert output_of("write(x)") == "1"


def test_kills_at_random_moments_lose_nothing():
    bank, chance = Bank(EZ, WORKSPACE), random.Random(1)
    for _ in range(4):
        bank.crash(chance, longest=0.3, wait_for_start=True)
        assert bank.faults() == []
    assert bank.acknowledged >= 4


def small_disk(size=200_000):
    return lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))


def growth():
    """One statement with no loop, so that no checkpoint can come in the middle of it."""
    Path("big").write_bytes(bytes(400_000))
    return '{ x = "after"; big = read("big") }'


def test_a_full_disk_leaves_the_last_checkpoint():
    fill('x = "before"')
    before = Path(WORKSPACE).read_bytes()
    outcome = run(growth(), preexec_fn=small_disk())
    assert outcome.status == 1
    assert "cannot save test.ezw" in outcome.err
    assert Path(WORKSPACE).read_bytes() == before
    assert output_of("write(x, size(big))") == "before"


def test_the_prompt_outlasts_a_full_disk():
    outcome = ez(stdin=growth() + "\nsize(big)\nbig = 0\n", preexec_fn=small_disk())
    assert (outcome.status, outcome.out) == (0, "400000\n")
    assert outcome.err.count("cannot save") == 1
    assert output_of("write(x, big)") == "after0"


def assert_refused(complaint, *commands, text="x = 1"):
    before = Path(WORKSPACE).read_bytes()
    for words in commands or [("run", "-")]:
        outcome = ez(*words, stdin=text)
        assert outcome.status == 1
        assert complaint in outcome.err
        assert outcome.err.count("\n") == 1
    assert Path(WORKSPACE).read_bytes() == before


def test_a_second_writer_is_refused():
    with started() as first:
        assert ask(first, "x = 5\nx") == "5"
        assert_refused("is in use", ("run", "-"), ("gc",), ("serve",))
        assert ask(first, "x") == "5"


def test_a_newer_format_is_refused():
    fill("x = 0")
    change("PRAGMA user_version = 2")
    assert_refused("format version 2, newer", ("run", "-"), ("gc",))


def test_other_files_are_refused():
    change("CREATE TABLE notes (text)")
    assert_refused("not an EZ workspace")
    Path(WORKSPACE).write_text("my notes\n")
    assert_refused("not an EZ workspace")


DAMAGE = {
    "cut": lambda data: data[: len(data) // 2],
    "last byte lost": lambda data: data[:-1],
    "page zeroed": lambda data: data[:8192] + bytes(4096) + data[12288:],
    "letter changed": lambda data: data.replace(b"precious", b"preciouz"),
    "schema changed": lambda data: data.replace(b"TABLE frames", b"TABLE \xff\xfeames"),
}


@pytest.mark.parametrize("kind", DAMAGE)
def test_a_damaged_file_is_refused(kind):
    fill('t.deep.down = "precious"')
    Path(WORKSPACE).write_bytes(DAMAGE[kind](Path(WORKSPACE).read_bytes()))
    assert_refused("is damaged")


def test_damage_in_a_large_file_is_found_when_it_is_read():
    fill('for (i = 0; i < 5000; i += 1) t[i] = ascii || ascii; t[77] = "precious"')
    Path(WORKSPACE).write_bytes(DAMAGE["letter changed"](Path(WORKSPACE).read_bytes()))
    assert_refused("is damaged", ("run", "-"), ("gc",), text="x = t[77]")


def test_the_collector_frees_only_what_is_unreachable():
    fill("""
        for (i = 0; i < 2000; i += 1) { junk[i].up = junk }
        gate = []; p = create(procedure (mine) P(gate); write(mine.secret) end, ["secret": "kept"])
        remove(Processes, p); p = 0
    """)
    fill("junk = 0")
    size = Path(WORKSPACE).stat().st_size
    assert ez("gc").out.startswith("freed 2001 objects")
    assert Path(WORKSPACE).stat().st_size < size / 2
    assert output_of("V(gate); pause()") == "kept"
