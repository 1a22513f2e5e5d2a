"""From the graph to a faster graph: one pass a file."""

from conicon.ir.graph import Module
from conicon.optimize.case_tables import tabulate_cases
from conicon.optimize.coalescing import coalesce
from conicon.optimize.constants import propagate_constants
from conicon.optimize.copies import propagate_copies
from conicon.optimize.csets import fold_csets
from conicon.optimize.dead_code import remove_dead_code
from conicon.optimize.first_results import call_for_first_results
from conicon.optimize.gates import split_gates
from conicon.optimize.inference import infer_kinds
from conicon.optimize.jumps import simplify_jumps
from conicon.optimize.reduction import reduce_operations
from conicon.optimize.settled import settled_globals
from conicon.optimize.single_items import read_single_items
from conicon.optimize.stale_strings import release_stale_strings
from conicon.optimize.stream_runs import fuse_stream_runs
from conicon.optimize.stream_words import shorten_stream_words
from conicon.optimize.timed_reads import shorten_timed_reads
from conicon.optimize.word_loops import fuse_word_loops


def optimize(module: Module, keeps_switches: bool) -> None:
    """`keeps_switches` leaves out the passes that fuse operations across a possible switch."""
    for routine in module.routines.values():
        simplify_jumps(routine)
        propagate_constants(routine)
        fold_csets(routine)
        read_single_items(routine)
    settled = settled_globals(module, infer_kinds(module))
    for routine in module.routines.values():
        simplify_jumps(routine)
        reduce_operations(routine)
        propagate_constants(routine)
        simplify_jumps(routine)
        split_gates(routine)
    call_for_first_results(module)
    for routine in module.routines.values():
        propagate_copies(routine)
        remove_dead_code(routine)
        if not keeps_switches and fuse_word_loops(routine, settled):
            propagate_copies(routine)
            remove_dead_code(routine)
        simplify_jumps(routine)
        if not keeps_switches:
            fuse_stream_runs(routine)
            shorten_stream_words(routine)
        coalesce(routine)
        simplify_jumps(routine)
        tabulate_cases(routine, module)
    shorten_timed_reads(module)
    release_stale_strings(module)
