import pytest

GOOD = """\
variables([N]).
invariant(pos).
pos(N) :- N >= 0.
initial(start).
start(N) :- N = 0.
operation(up).
up(N,N_) :- N_ is N + 1.
"""
TEXTS = {
    "good": GOOD,
    "refuted": GOOD.replace("N + 1", "N - 1"),
    "broken": GOOD.replace("N >= 0", "N >= ("),
    "user": ":- consult('lib.slog').\n" + GOOD.replace("N >= 0", "natural(N)"),
    "library": "natural(N) :- N >= 0.\n",
    "policy": 'extends = "sandhu"\n',
    "world": 'subjects = ["s1"]\n[objects]\no1 = { class = "c1", dataset = "d1" }\n',
    "scenario": 'world = "world.toml"\n[[steps]]\nrequest = "read s1 o1"\ngranted = true\n',
    "unmet": 'world = "world.toml"\n[[steps]]\nrequest = "read s1 o1"\ngranted = false\n',
}


@pytest.fixture(scope="session")
def fill():
    """Writes files into a folder. A text is a key of TEXTS, or else stands for itself."""

    def write(folder, files):
        for name, text in files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            for key, whole in TEXTS.items():
                text = whole if text == key else text.replace(f"<{key}>", whole)
            (folder / name).write_text(text, "utf-8")
        return folder

    return write
