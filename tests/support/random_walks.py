"""Seeded programs in which `!L` goes through a list while both of its ends change.

Each comes with the line that it should print, from a model of the rule in docs/dialects.md.
"""

import random

SIZES = [1, 2, 3, 5, 8, 9, 20, 1022, 1023, 1024, 2046, 2047, 2048, 2049, 3000]
MODULUS = 1_000_003
# A list that only grows gains about one element for each step, so the changes must stop somewhere.
# Millions of steps make a plan that overflows the stack of iconx.
LONGEST_PLAN = 200

# What iconx does in the first two does not depend on where its blocks begin and end.
OUTSIDE = "the first elements stay, and others come and go around them"
INSIDE = "the list never outgrows its first length, or its first front"
ANYWHERE = "anything goes"
AS_IN_ICONX = (OUTSIDE, INSIDE)

CHANGES = {
    "put": "put(L, made +:= 1)",
    "push": "push(L, made +:= 1)",
    "get": "get(L)",
    "pop": "pop(L)",
    "pull": "pull(L)",
}

# TURN sees the element x and changes the list. The loops marked True also negate each element.
LOOPS = [
    ("every x := !L do TURN", False),
    ("every (x := !L) & TURN", False),
    ("every x := !L do { M := L; L := 0; L := M; TURN }", False),
    ("every x := each_ID(L) do TURN", False),
    ("c := create !L; while x := @c do TURN", False),
    ('every x := "!"(L) do TURN', False),
    ('every x := !("" | L | table()) do TURN', False),
    ("every !L *:= (SEE, -1)", True),
    ("every each_ID(L) *:= (SEE, -1)", True),
]


class Walk:
    def __init__(self, seed, manners=AS_IN_ICONX):
        self.random = random.Random(seed)
        self.seed = seed
        self.manner = self.random.choice(manners)
        self.size = self.random.choice(SIZES)
        self.names = self.random.sample(sorted(CHANGES), self.random.randint(1, len(CHANGES)))
        self.loop, self.negates = self.random.choice(LOOPS)
        self.items = list(range(1, self.size + 1))
        self.made = self.size
        self.lead = 0  # by how much the front has grown
        self.plan = []  # the step, the change, and how often
        self.expected = self._run_model()

    def _allows(self, name, step, place):
        grows = name in ("put", "push")
        if self.manner == INSIDE:
            if grows and self.negates and not 0 <= place + self.lead < len(self.items):
                return False  # iconx may put the new element in the slot that is being assigned to
            return not grows or (len(self.items) < self.size and (name == "put" or self.lead < 0))
        if self.manner == OUTSIDE and name == "pull":
            return len(self.items) - self.lead > max(self.size, step)
        return self.manner == ANYWHERE or grows or self.lead > 0

    def _change(self, name):
        if name in ("put", "push"):
            self.made += 1
            self.items.insert(len(self.items) if name == "put" else 0, self.made)
            self.lead += name == "push"
        elif self.items:
            self.items.pop(-1 if name == "pull" else 0)
            self.lead -= name != "pull"

    def _change_at_random(self, step, place):
        for _ in range(self.random.randint(0, 3)):
            name, done = self.random.choice(self.names), 0
            wanted = self.random.choice([1, 1, 1, 1, 1, 2, 3, 9, 1100, 2100])
            while done < wanted and self._allows(name, step, place):
                self._change(name)
                done += 1
            self.plan += [(step, name, done)] if done else []

    def _run_model(self):
        step = seen = 0
        while (index := step + max(0, self.lead)) < len(self.items):
            step += 1
            place = index - self.lead
            if not self.negates:
                seen = (seen * 31 + self.items[index]) % MODULUS
            if len(self.plan) < LONGEST_PLAN and (step <= 6 or self.random.random() < 0.002):
                self._change_at_random(step, place)
            if self.negates and 0 <= place + self.lead < len(self.items):
                self.items[place + self.lead] *= -1
        left = sum(i * each for i, each in enumerate(self.items, 1))
        return f"walk {self.seed}: {step} {seen} {len(self.items)} {left}\n"

    def source(self):
        """A procedure `walk_SEED`, with its helper."""
        cases = "; ".join(f'"{name}": {CHANGES[name]}' for name in self.names)
        change = (
            "step +:= 1; while plan[k][1] = step do "
            f"{{ every 1 to plan[k][3] do case plan[k][2] of {{ {cases} }}; k +:= 1 }}"
        )
        loop = self.loop.replace("TURN", f"{{ seen := (seen * 31 + x) % {MODULUS}; CHANGE; 0 }}")
        loop = loop.replace("SEE", "{ CHANGE; 0 }").replace("CHANGE", change)
        plan = ", ".join(f'[{step}, "{name}", {times}]' for step, name, times in self.plan)
        return f"""
procedure walk_ID()
   L := list(made := {self.size}); every L[i := 1 to *L] := i
   plan := [{plan}]; k := 1; step := seen := left := 0
   {loop}
   every i := 1 to *L do left +:= i * L[i]
   write("walk ID: ", step, " ", seen, " ", *L, " ", left)
end
procedure each_ID(L); suspend !L; end
""".replace("ID", str(self.seed))


def program_of(walks):
    calls = "".join(f"walk_{walk.seed}()\n" for walk in walks)
    return f"procedure main()\n{calls}end\n" + "".join(walk.source() for walk in walks)
