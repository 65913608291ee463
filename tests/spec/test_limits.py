import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from support import CASES, harness, verify_text

from harness.base.errors import InputError
from harness.base.text import files
from harness.engines.base import Options
from harness.spec.machine import Source

FRAME = "variables([A]).\ninvariant(i).\ni(A) :- {}.\ninitial(s).\ns(A) :- A = {{}}.\n"


def chain(levels, body):
    clauses = [f"p{n}(A) :- {body.format(f'p{n + 1}')}." for n in range(levels)]
    return FRAME.format("p0(A)") + "\n".join(clauses) + f"\np{levels}(A) :- A = A."


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (FRAME.format("A neq " + "{" * 300 + "}" * 300), "limit of 200 levels"),
        (FRAME.format("neg(" * 200_000 + "true" + ")" * 200_000), "limit of 200 levels"),
        (chain(40, "{0}(A) & {0}(A)"), "limit of 100000 goals"),
        (chain(5000, "{0}(A)"), "deeper than the limit of 200"),
    ],
    ids=["sets", "negations", "growth", "calls"],
)
def test_beyond_a_limit_is_refused(session, text, words):
    with pytest.raises(InputError, match=words):
        session.load(Source("s.slog", text))


@pytest.mark.parametrize(
    "text",
    [
        FRAME.format(" & ".join(f"{n} nin A" for n in range(600))),
        FRAME.format("neg(" * 190 + "A = {}" + ")" * 190),
        FRAME.format("subset(A,{" + ",".join(f"a{n}" for n in range(2000)) + "})"),
        chain(190, "{0}(A)"),
        chain(10, "{0}(A) & {0}(A)"),
    ],
    ids=["conjuncts", "negations", "elements", "calls", "growth"],
)
def test_within_the_limits_is_verified(session, text):
    assert verify_text(session, text, Options(timeout=120)).verdict == "proved"


@pytest.mark.parametrize("body", ["{0}([A,A])", "un(A,A,B) & {0}(B)", "{0}({{A,{{A}}}})"])
def test_terms_that_double_at_each_call_end_in_a_verdict(session, body):
    text = chain(60, body).replace("A = A.", "A neq {}.")
    result = verify_text(session, text, Options(timeout=0.5, depth=0))
    assert len(result.outcomes) == 2


def test_a_file_over_the_size_limit_is_refused(tmp_path):
    big = tmp_path / "big.slog"
    big.write_text("%" * (files.MAX_BYTES + 1))
    run = harness("verify", big)
    assert (run.returncode, "limit of 4 MiB" in run.stderr) == (2, True)


SEEDS = [case.read_text() for case in sorted(CASES.glob("*.slog")) if case.stem != "brewer_nash"]
PIECES = st.sampled_from(
    [
        *"( ) [ ] { } , . | / & ' \" ` \\ % /* 0' :- _ X Cash_ {} [] a:b 1.5 -1 1r3 é !".split(),
        *"or in is = neg( foreach( exists( ris( let( dec( cp( int( size( true f() _{a:1}".split(),
        "{|a||b|}",
        *"theorem( axiom( variables( def_type( dec_p_type( enum([]) sum([1])".split(),
        *["'\\0\\'", "'\\xD800\\'"],
        "",
        "\n",
    ]
)
EDITS = st.lists(
    st.tuples(st.floats(0, 1), st.integers(0, 8), PIECES | st.text(max_size=3)), max_size=3
)


@settings(
    max_examples=300,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
@given(seed=st.sampled_from(SEEDS), edits=EDITS)
def test_a_damaged_spec_gets_verdicts_or_a_located_error(session, seed, edits):
    text = "\n".join(line for line in seed.splitlines() if not line.startswith("%"))
    for place, length, piece in edits:
        start = int(place * len(text))
        text = text[:start] + piece + text[start + length :]
    try:
        assert verify_text(session, text, Options(timeout=1, depth=1)).outcomes
    except InputError as error:
        assert all(d.location and d.location.line for d in error.diagnostics), error
