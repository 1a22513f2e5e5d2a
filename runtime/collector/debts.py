"""The work that each priority owes the collector for what it has allocated.

A process pays the debts of its own priority and of higher ones, and never those of a lower one.
"""

from __future__ import annotations


class Account:
    __slots__ = ("owed", "overdue", "is_held")

    def __init__(self) -> None:
        self.owed = 0
        self.overdue = 0  # the part that was run up on top of an unpaid debt
        self.is_held = False  # its processes run no code of their own until that part is paid


class Debts:
    def __init__(self) -> None:
        self.accounts: dict[int, Account] = {}  # by priority, for those that owe something

    def charge(self, priority: int, units: int) -> None:
        if priority in self.accounts:
            self.accounts[priority].overdue += units
        self.accounts.setdefault(priority, Account()).owed += units

    def pay(self, units: int) -> None:
        """Credit work that has been done to the highest priority that is in debt."""
        if self.accounts:
            account = self.accounts[priority := min(self.accounts)]
            account.owed -= units
            account.overdue = max(0, account.overdue - units)
            account.is_held &= account.overdue > 0
            if account.owed <= 0:
                del self.accounts[priority]

    def are_payable_by(self, priority: int) -> bool:
        return bool(self.accounts) and min(self.accounts) <= priority

    def overdue(self, priority: int) -> Account | None:
        account = self.accounts.get(priority)
        return account if account is not None and account.overdue else None

    def holds(self, priority: int) -> bool:
        """Whether a priority may run only the collector until its overdue work is done."""
        return priority in self.accounts and self.accounts[priority].is_held
