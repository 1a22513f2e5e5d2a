"""A loaded module finds built-ins by name in its own runtime."""

import conicon


def test_built_ins_of_any_family_are_found_by_name(tmp_path):
    (tmp_path / "named.icn").write_text("procedure call(name, x); return proc(name)(x); end")
    call = conicon.load(tmp_path / "named.icn").call
    assert [next(call(name, "ab")) for name in ("reverse", "type")] == ["ba", "string"]
    assert [*next(call("split", "a b"))] == ["a", "b"]
