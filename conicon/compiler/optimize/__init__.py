"""The optimiser. Each pass has a file of its own, and `optimize` gives their order."""

from conicon.compiler.fastpaths.declare import CALLS_REACH_C
from conicon.compiler.ir.graph import Module
from conicon.compiler.optimize.case_tables import tabulate_cases
from conicon.compiler.optimize.cells import remove_private_cells
from conicon.compiler.optimize.coalescing import coalesce
from conicon.compiler.optimize.constant_globals import find_constant_globals
from conicon.compiler.optimize.constants import propagate_constants
from conicon.compiler.optimize.copies import propagate_copies
from conicon.compiler.optimize.csets import fold_csets
from conicon.compiler.optimize.dead_code import remove_dead_code
from conicon.compiler.optimize.first_items import take_first_items
from conicon.compiler.optimize.first_results import call_for_first_results
from conicon.compiler.optimize.inference import infer_kinds
from conicon.compiler.optimize.inlining import inline_calls
from conicon.compiler.optimize.jumps import simplify_jumps
from conicon.compiler.optimize.light_coexpressions import lighten_coexpressions
from conicon.compiler.optimize.quiet_procedures import quieten_procedures
from conicon.compiler.optimize.simplify import simplify_operations
from conicon.compiler.optimize.single_items import read_single_items
from conicon.compiler.optimize.stale_strings import release_stale_strings
from conicon.compiler.optimize.stream_marks import split_marks
from conicon.compiler.optimize.substrings import share_substrings
from conicon.compiler.optimize.tail_duplication import duplicate_tails
from conicon.compiler.optimize.temporaries import prune_temporaries
from conicon.compiler.optimize.word_loops import fuse_word_loops


def optimize(module: Module, keeps_switches: bool, for_c: bool = False) -> None:
    """`keeps_switches` omits the passes that fuse operations across a process switch.

    `for_c` chooses the passes that suit the native back end.
    """
    for routine in module.routines.values():
        propagate_constants(routine)
        fold_csets(routine)
        read_single_items(routine)
        prune_temporaries(routine)
        simplify_jumps(routine)
    constant_globals = find_constant_globals(module, infer_kinds(module))
    for routine in module.routines.values():
        remove_private_cells(routine)
        simplify_operations(routine)
        propagate_constants(routine)
        prune_temporaries(routine)
        simplify_jumps(routine)
    if not for_c:
        quieten_procedures(module)
    inline_calls(module, for_c)
    for routine in module.routines.values():
        duplicate_tails(routine)
        take_first_items(routine)
    lighten_coexpressions(module)
    call_for_first_results(module, for_c)
    # Bytecode that calls C finds a line's words one by one as quickly as it could split the line.
    splits_words = not keeps_switches and (for_c or not CALLS_REACH_C)
    for routine in module.routines.values():
        propagate_copies(routine)
        remove_dead_code(routine)
        if splits_words and fuse_word_loops(routine, constant_globals):
            duplicate_tails(routine)
            propagate_copies(routine)
            remove_dead_code(routine)
        simplify_jumps(routine)
        if not for_c:
            split_marks(routine)
        coalesce(routine)
        simplify_jumps(routine)
        tabulate_cases(routine, module)
    release_stale_strings(module)
    share_substrings(module)
