"""Each client's root and terminal, and its built-in processes `Input` and `Output`."""

from __future__ import annotations

from collections.abc import Mapping

from conicon.ez.kernel import queues
from conicon.ez.kernel.calls import PROCEDURE
from conicon.ez.kernel.frames import SUSPENDED
from conicon.ez.kernel.process import CONSOLE, Process, new_record
from conicon.ez.kernel.terminal import Terminal
from conicon.ez.values import convert
from conicon.ez.values.procedures import LITERALS, PARENT
from conicon.ez.values.tables import Table

ANONYMOUS = "#"  # begins the name given to a client that has none of its own
_DEVICES = {"Input": "read", "Output": "write"}
_NOWHERE = Terminal()


class Clients:
    """`known` is stored in the workspace. It maps a client's name to its root, Input and Output."""

    def __init__(
        self,
        known: Table,
        listing: Table,
        processes: Mapping[Table, Process],
        wait_queues: queues.Queues,
    ) -> None:
        self._listing = listing
        self._processes = processes
        self._queues = wait_queues
        self.known = known
        self.terminals: dict[str, Terminal] = {}
        self.outputs: dict[Table, str] = {}  # by the semaphore that says a line is there
        for name, client in known.items():
            self.outputs[client.get("full")] = name

    def admit(self, name: str, terminal: Terminal, system: Table) -> Table:
        self.terminals[name] = terminal
        if not self.known.has(name):
            self.known.set(name, self._new_client(name, system))
        return convert.table(self.known.get(name))

    def _new_client(self, name: str, system: Table) -> Table:
        root = system
        if name != CONSOLE:
            root = Table({**dict(system.items()), "System": system})
            root.remove(PARENT)
        client = Table({"root": root})
        for title, builtin in _DEVICES.items():
            empty, full = queues.new_semaphore(1), queues.new_semaphore(0)
            fields = {PROCEDURE: LITERALS[builtin], "line": None, "empty": empty, "full": full}
            device = Table(fields)
            client.set(title, device)
            root.set(title, device)
            self._listing.set(device, new_record(device))
        client.set("full", client.get("Output").get("full"))
        self.outputs[client.get("full")] = name
        return client

    def forget_anonymous_clients(self) -> None:
        """Drops those that have left and have no process, since they can never connect again."""
        needed = {*self.terminals, *(each.client for each in self._processes.values())}
        for name, client in [*self.known.items()]:
            if name.startswith(ANONYMOUS) and name not in needed:
                self.known.remove(name)
                del self.outputs[client.get("full")]
                for title in _DEVICES:
                    self._listing.remove(client.get(title))

    def screen_of(self, process: Process) -> Terminal:
        return _NOWHERE if process.is_orphan else self._screen(process.client)

    def _screen(self, name: str) -> Terminal:
        return self.terminals.get(name) or self.terminals[CONSOLE]

    def keyboard_of(self, name: str) -> Terminal:
        if name in self.terminals:
            return self.terminals[name]
        absent = Terminal()
        absent.has_ended = name.startswith(ANONYMOUS)
        return absent

    def run_output(self, full: Table) -> None:
        """What the process `Output` does on being signalled."""
        name = self.outputs[full]
        device = self.known.get(name).get("Output")
        if (line := device.get("line")) is not None:
            self._screen(name).write(convert.string(line))
        self._queues.signal(convert.table(device.get("empty")))

    def run_inputs(self) -> None:
        """`Input` reads only for a waiting process, or it would take the prompt's next line."""
        for name, terminal in self.terminals.items():
            device = self.known.get(name).get("Input")
            empty, full = device.get("empty"), device.get("full")
            if type(empty) is not Table or type(full) is not Table:
                continue
            if type(count := empty.get(queues.COUNT)) is not int or count < 1:
                continue
            if any(self._queues.waiting(full)):
                if (line := terminal.take()) is not SUSPENDED:
                    queues.try_to_take(empty)
                    device.set("line", line)
                    self._queues.wake_first(full)
