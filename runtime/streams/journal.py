"""The record that lets the losing arms of a `!` give back what they have read from a stream.

An arm's `advance` is *tentative*: it stands only if the arm wins. But several processes may read
one stream, so the focus cannot simply be put back. A journal lists who has moved it, in order.

Invariants:

- A stream gets a journal when a tentative read of it is still open at a switch, and loses it some
  time after no move can be undone any more. Meanwhile its window is closed, so every move is
  recorded.
- A move can be undone only while its anchor lives, which is while its `advance` can be resumed. The
  journal refers to anchors weakly, so it keeps no history alive.
- Moves are undone newest first, and never past a move by a process that has not lost. So no item
  that such a process has taken is delivered a second time.
"""

from __future__ import annotations

from conicon.runtime.cpython import ref
from conicon.runtime.kernel.process import Process
from conicon.runtime.kernel.scheduler import kernel
from conicon.runtime.streams.buffered import Anchor
from conicon.runtime.streams.stream import Stream

_SHORTEST_TO_COMPACT = 8


class _Move:
    """`anchor` lives for as long as the `advance` that made the move can be resumed."""

    __slots__ = ("process", "anchor")

    process: Process
    anchor: ref[Anchor] | None

    def undoable(self) -> Anchor | None:
        return self.anchor() if self.anchor else None

    def made_by(self, processes: set[Process]) -> bool:
        """Whether one of the processes made the move, itself or through its arms."""
        process: Process | None = self.process
        while process is not None and process not in processes:
            process = process.parent
        return process is not None


class Journal:
    __slots__ = ("stream", "moves", "compact_at")

    def __init__(self, stream: Stream) -> None:
        self.stream = stream
        self.moves: list[_Move] = []
        self.compact_at = _SHORTEST_TO_COMPACT

    def record_move(self, process: Process | None = None) -> None:
        if len(self.moves) >= self.compact_at:
            self._compact()
        move = _Move()
        move.process, move.anchor = process or kernel.current, None
        self.moves.append(move)

    def mark_tentative(self, anchor: Anchor, arm: Process) -> None:
        """Note that the last move was an arm's, and is to be undone if that arm loses."""
        self.moves[-1].anchor = ref(anchor)
        if arm.journals is None:
            arm.journals = {self}
            return
        if self not in arm.journals and len(arm.journals) % 64 == 0:
            arm.journals = {journal for journal in arm.journals if journal.undoable()}
        arm.journals.add(self)

    def undoable(self) -> bool:
        """Whether any move can still be undone."""
        for move in self.moves:  # noqa: SIM110 (every race ends here, and a generator is slow)
            if move.anchor is not None and move.anchor():
                return True
        return False

    def record_return(self, anchor: Anchor) -> None:
        """Note that backtracking has undone the `advance` that holds `anchor`."""
        if self.moves and self.moves[-1].undoable() is anchor:
            self.moves.pop()
        else:
            self.record_move()

    def give_back(self, losers: set[Process]) -> None:
        """Undo the losers' resumable reads, back to the last move that anyone else made."""
        moves = self.moves
        index = len(moves)
        while index and moves[index - 1].made_by(losers):
            index -= 1
            anchor = moves[index].undoable()
            if anchor is not None:
                self.stream.return_to(anchor.position)
                del moves[index:]

    def detach_if_idle(self) -> None:
        """Leave the stream, if no move can be undone any more.

        A journal and its stream refer to each other, which would keep a dropped device open.
        """
        if self.stream.journal is self and not self.undoable():
            self.stream.journal = None
            self.moves = []

    def _compact(self) -> None:
        """Keep the undoable moves, and one move for each run of others after them."""
        kept: list[_Move] = []
        for move in self.moves:
            if move.undoable() or (kept and kept[-1].process is not move.process):
                kept.append(move)
        self.moves = kept
        self.compact_at = max(_SHORTEST_TO_COMPACT, 2 * len(kept))
        if not kept and self.stream.journal is self:
            self.stream.journal = None


class UnrecordedRead:
    """A tentative read of a stream that has no journal. Most are settled before any switch."""

    __slots__ = ("stream", "anchor", "arm")

    stream: Stream
    anchor: ref[Anchor]
    arm: Process

    def catch_up(self) -> None:
        anchor, stream = self.anchor(), self.stream
        if anchor is not None:
            if stream.journal is None:
                stream.journal = Journal(stream)
                stream.close_window()
            stream.journal.record_move(self.arm)
            stream.journal.mark_tentative(anchor, self.arm)
