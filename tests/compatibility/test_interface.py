"""A program written against a release keeps working."""

from tests.compatibility import interface


def released():
    return set(interface.RELEASED.read_text("utf-8").splitlines())


def test_nothing_released_has_gone_or_changed():
    assert sorted(released() - set(interface.lines())) == []


def test_a_renamed_argument_would_be_caught(monkeypatch):
    monkeypatch.setattr("emsactors.verify", lambda path: None)
    assert released() - set(interface.lines()) == {"emsactors.verify(folder)"}
