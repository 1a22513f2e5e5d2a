"""Work whose time should grow in step with its size, at two sizes."""

import measure

GROWTH = 10

# The smaller size, and a body that finds its size in n.
JOBS = {
    "list as a queue": (
        50_000,
        "L := []; every put(L, 1 to n); every 1 to 3 * n do put(L, get(L))",
    ),
    "list as a deque": (
        50_000,
        "L := []; every push(L, 1 to n); every 1 to 3 * n do push(L, pull(L))",
    ),
    "||:= on a local": (500_000, 's := ""; every 1 to n do s ||:= "words"'),
    "||:= on a global": (500_000, 'g := ""; every 1 to n do g ||:= "words" & *g'),
    "||:= on a field": (500_000, 'r := box(""); every 1 to n do r.text ||:= "words" & *r.text'),
    "||:= on a table element": (
        500_000,
        'T := table(""); every T[(1 to n) % 2] ||:= "words" & *T[1]',
    ),
    "substrings of a long subject": (
        100_000,
        'repl("ab cd", n) ? while tab(upto(&letters)) & tab(many(&letters)) do &subject[&pos-:1]',
    ),
    "? on a big table": (50_000, "T := table(); every T[1 to n] := 1; every 1 to 3 * n do ?T"),
    "? and delete on a big set": (
        50_000,
        "S := set(); every insert(S, 1 to n); while delete(S, ?S)",
    ),
    "deep generator chain": (1_000, "every 1 to 100 do every chain(n)"),
}
_PROGRAM = """\
global g
record box(text)
procedure chain(n); suspend if n = 0 then 1 | 2 else chain(n - 1); end
procedure main(arguments)
   n := integer(arguments[1])
   {}
end
"""


def ratios():
    """How many times longer each job takes at ten times the size, start-up apart."""
    for number, (title, (size, body)) in enumerate(JOBS.items()):
        path = measure.SCRATCH / f"scaling{number}.icn"
        path.write_text(_PROGRAM.format(body))
        command = measure.conicon(path, options=("--dialect", "icon"))
        empty, small, large = measure.best(*([*command, n] for n in (0, size, size * GROWTH)))
        yield title, (large.seconds - empty.seconds) / (small.seconds - empty.seconds)


if __name__ == "__main__":
    for title, ratio in ratios():
        print(f"{title:32}{ratio:6.1f}", flush=True)
