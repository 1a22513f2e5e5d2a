"""What `help` says of the words that the compiler knows: each one's form, and what it does."""

from conicon.runtime.declare import CONICON, ICON

# By the words that lead to each entry.
_SHARED = {
    "break": ("break e", "Leaves the innermost loop, which then has the results of e."),
    "case of default": (
        "case e of { e1: e2; ...; default: e3 }",
        "Evaluates the first clause whose label has a result that is the same value as e.",
    ),
    "do": ("while e1 do e2", "Begins the body of while, until, every or suspend."),
    "every": ("every e1 do e2", "Evaluates e2 for each result of e1, and then fails."),
    "fail": ("fail", "Leaves the procedure with no more results. &fail only fails."),
    "global": ("global name, ...", "Declares variables that all procedures share."),
    "if then else": (
        "if e1 then e2 else e3",
        "The results of e2 if e1 succeeds, and otherwise those of e3.",
    ),
    "initial": ("initial e", "Evaluates e at the first call of a procedure only."),
    "invocable": (
        'invocable all, invocable "name", ...',
        "Keeps procedures that only a string can reach.",
    ),
    "link": ("link name, ...", "Makes the declarations in name.icn a part of the program."),
    "local": ("local name, ...", "Declares variables that are new, and &null, at each call."),
    "next": ("next", "Goes on to the next turn of the innermost loop."),
    "not": ("not e", "Fails if e succeeds, and otherwise gives &null."),
    "procedure end": (
        "procedure name(a, b, rest[]) ... end",
        "Declares a procedure, which fails if it reaches its end.",
    ),
    "record": ("record name(field, ...)", "Declares a type, and a function that makes one."),
    "repeat": ("repeat e", "Evaluates e again and again, whether or not it succeeds."),
    "return": ("return e", "Leaves the procedure with the first result of e, or fails if e does."),
    "static": ("static name, ...", "Declares variables that last from one call to the next."),
    "suspend": (
        "suspend e1 do e2",
        "Gives the caller each result of e1 in turn, and evaluates e2 when resumed.",
    ),
    "to by": ("i to j by k", "Generates the integers from i to j, in steps of k or 1."),
    "until": ("until e1 do e2", "Evaluates e2 for as long as e1 fails, and then fails."),
    "while": ("while e1 do e2", "Evaluates e2 for as long as e1 succeeds, and then fails."),
}

_BY_DIALECT = {
    CONICON: {
        "create": ("create e", "Starts a process. @p takes its next result, and !p all of them."),
        "within": (
            "e within ms",
            "The first result of e. If e fails or time runs out, it fails and gives back what e "
            "read.\n  &timedout then tells which it was.",
        ),
    },
    ICON: {"create": ("create e", "A co-expression. Each @c takes the next result of e.")},
}

# The keywords that the compiler replaces, and which so have no declaration to explain them.
CONSTANT_KEYWORDS = {
    "null": "The value of a variable that has been given no other.",
    "fail": "Fails.",
    "line": "The number of the source line that it is on.",
    "file": "The name of the source file that it is in.",
    "e": "The base of natural logarithms.",
    "phi": "The golden ratio.",
    "pi": "The ratio of a circle's circumference to its diameter.",
    "ascii": "The cset of the first 128 characters.",
    "cset": "The cset of all 256 characters.",
    "digits": "The cset of the ten digits.",
    "lcase": "The cset of the 26 small letters.",
    "letters": "The cset of the 52 letters.",
    "ucase": "The cset of the 26 capital letters.",
}


def reserved_words(dialect: str) -> dict[str, tuple[str, str]]:
    entries = {**_SHARED, **_BY_DIALECT[dialect]}
    return {word: entry for words, entry in entries.items() for word in words.split()}
