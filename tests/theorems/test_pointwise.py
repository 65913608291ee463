import pytest

from harness.spec.machine import Source
from harness.theorems.obligations import is_pointwise


@pytest.mark.parametrize(
    ("head", "body", "expected"),
    [
        ("P,N", "foreach(X in N, X in P)", True),
        ("P,N", "foreach([X in N, Y in P], X < Y) & P neq {}", True),
        ("P,N", "foreach(Y in P, foreach(X in N, exists(Z in P, X + Y < Z)))", True),
        ("N", "foreach([X in N, Y in N], X = Y)", False),
        ("N", "foreach(X in N, foreach(Y in N, X = Y))", False),
        ("N", "foreach(X in N, X = Shared)", False),
        ("P,N", "exists(Y in P, foreach(X in N, X = Y))", False),
        ("N", "foreach(X in N, X > 0) or foreach(X in N, X < 0)", False),
        ("N", "foreach(X in ris(Y in N, Y > 0), X = 1) & N neq {}", False),
        ("N,W", "foreach(X in N, X in W)", False),
        ("N", "size(N,0)", False),
    ],
)
def test_only_a_claim_about_single_accesses_is_pointwise(session, head, body, expected):
    text = (
        f"parameters([P]).\nvariables([N,W]).\ninvariant(claim).\nclaim({head}) :- {body}.\n"
        "initial(init).\ninit(N,W) :- N = {} & W = {}.\n"
    )
    machine = session.load(Source("spec.slog", text))
    assert is_pointwise(machine, machine.invariants[0], "N") is expected
