"""Random claims and machines that have carrier sets and total functions, or very nearly do."""

from itertools import product

ATOMS = {"A": ["a1", "a2", "a3"], "B": ["b1", "b2", "b3"]}
VARIABLES = "A,B,X,Y,S,R,F,G,H"

FACTS = [
    # Each line has ways to state one fact, and then near misses that must not be taken for it.
    (["A neq {}", "exists(U in A, true)", "{} neq A"], ["A neq {} or B neq {}", "S neq {}"]),
    (["Y in B", "B neq {}"], ["set(B)", "Y nin B"]),
    (
        ["X in A", "subset({X},A)", "exists(U in A, U = X)"],
        ["X in A or Y in B", "Y in B or X in A", "X nin S"],
    ),
    (["[X,Y] in cp(A,B)", "Y in B"], ["Y in B or X in S", "exists(V in B, V neq Y)"]),
    (
        ["subset(S,A)", "foreach(U in S, U in A)", "S = ris(U in A, U neq X)", "un(S,A,A)"],
        ["subset(A,S)", "foreach(U in S, U in A or U neq X)", "exists(U in S, U in A)"],
    ),
    (
        ["subset(R,cp(A,B))", "foreach([U,V] in R, U in A & V in B)"],
        [
            "foreach([U,V] in R, U in A)",
            "foreach([U,V] in R, U in A or V in B)",
            "foreach([U,V] in R, U in S implies (U in A & V in B))",
            "neg(exists(U in A, exists(V, [U,V] in R & V nin B)))",
            "neg(exists(V, [X,V] in R & V nin B))",
            "dom(R,A)",
            "ran(R,B)",
            "foreach([U,V] in R, V in B)",
            "foreach([U in S, [W,V] in R], W in A & V in B)",
            "neg(exists(V, [X,V] in R & V nin B)) & foreach([U,V] in R, U in A)",
        ],
    ),
    (["pfun(F)"], ["rel(F)", "pfun(F) or X in S", "foreach(V in B, [X,V] in F implies V = Y)"]),
    (
        ["dom(F,A)", "foreach(U in A, exists(V in B, [U,V] in F))"],
        [
            "dom(F,S)",
            "foreach(U in S, exists(V in B, [U,V] in F))",
            "foreach(U in A, U neq X implies exists(V in B, [U,V] in F))",
            "foreach(U in A, exists(V in B, [X,V] in F))",
            "foreach(U in A, exists(V in B, [U,V] in F or [U,V] in R))",
            "foreach(U in A, exists(W in A, exists(V in B, [W,V] in F)))",
            "foreach(V in B, exists(U in A, [U,V] in F))",
        ],
    ),
    (["subset(F,cp(A,B))", "foreach([U,V] in F, U in A & V in B)"], ["ran(F,B)", "subset(R,F)"]),
    (["pfun(G)"], ["rel(G)"]),
    (
        ["foreach([U in A, W in A], exists(V in {0,1}, [[U,W],V] in G))"],
        [
            "foreach(U in A, exists(V in {0,1}, [[U,U],V] in G))",
            "foreach(U in A, exists(V in {0,1}, [[U,X],V] in G))",
            "foreach([U in A, W in S], exists(V in {0,1}, [[U,W],V] in G))",
        ],
    ),
    (["foreach([[U,W],V] in G, U in A & W in A)"], ["foreach([[U,W],V] in G, U in A)"]),
    (["foreach(T in H, subset(T,A))"], ["exists(T in H, subset(T,A))", "S in H"]),
]

PROBES = [
    # Each is false if a set is wrongly taken for a sort, or a relation for a total function.
    "A = {}",
    "B = {}",
    "X nin A",
    "Y nin B",
    "nsubset(S,A)",
    "exists([U,V] in R, U nin A)",
    "exists([U,V] in R, V nin B)",
    "exists([U,V] in F, U nin A)",
    "exists([U,V] in F, V nin B)",
    "exists([U,V] in F, exists([W,Z] in F, U = W & V neq Z))",
    "exists(U in A, foreach([W,V] in F, W neq U))",
    "exists([[U,W],V] in G, W nin A)",
    "exists([U,V] in G, exists([W,Z] in G, U = W & V neq Z))",
    "exists([U in A, W in A], foreach([K,V] in G, K neq [U,W]))",
    "exists(T in H, nsubset(T,A))",
]
OUTSIDERS = ["exists(U, U nin A)", "exists(V, V nin B)", "exists(T, ssubset(A,T))"]
"""These are true of any finite values, and false if no other atoms exist."""
RANGES = "foreach(U in A, foreach(W in A, foreach(V in B, foreach(Z in B, true or [U,W] = [X,X]))))"


def values(random, strays=0.08):
    """Values for `VARIABLES`. `strays` is the chance that a set draws from outside a carrier."""

    def some(items):
        return frozenset(item for item in items if random.random() < 0.5)

    def atoms(name):
        return ATOMS[name] if random.random() < strays else carriers[name] or ATOMS[name]

    def function(keys, images):
        if random.random() < 0.15:
            return some(product(keys, images))
        return frozenset((key, random.choice(images)) for key in keys if random.random() < 0.97)

    carriers = {name: ATOMS[name][: random.choice([0, *[1, 2] * 8])] for name in ATOMS}
    return {
        **{name: frozenset(found) for name, found in carriers.items()},
        "X": random.choice(atoms("A")),
        "Y": random.choice(atoms("B")),
        "S": some(atoms("A")),
        "R": some(product(atoms("A"), atoms("B"))),
        "F": function(atoms("A"), atoms("B")),
        "G": function(list(product(atoms("A"), atoms("A"))), [0, 1]),
        "H": frozenset([some(atoms("A")), some(atoms("A"))]),
    }


def formula(random, a=("X",), b=("Y",), depth=3):
    """A formula over the variables, whose quantifiers range over the carriers."""
    kind = random.choice(["atom", "A", "B", "&", "or"]) if depth else "atom"
    if kind in ("A", "B"):
        name = f"Q{depth}"
        body = formula(random, *(((*a, name), b) if kind == "A" else (a, (*b, name))), depth - 1)
        return f"{random.choice(['foreach', 'exists'])}({name} in {kind}, {body})"
    if kind != "atom":
        return f"({formula(random, a, b, depth - 1)} {kind} {formula(random, a, b, depth - 1)})"
    u, w, v = a[-1], random.choice(a), b[-1]
    tests = [f"{u} in S", f"[{u},{v}] in R", f"[{w},{v}] in F", f"[[{u},{w}],1] in G", f"{u} = {w}"]
    return random.choice(["{}", "neg({})"]).format(random.choice(tests))


def machine(random):
    """A machine of nodes, whose operations give their after-states by quantifiers."""

    def test(*nodes):
        x, y = random.choice(nodes), random.choice(nodes)
        tests = [f"{x} in P", f"{x} in Q", f"[{x},{y}] in Next", f"{nodes[0]} = {nodes[-1]}"]
        return random.choice(["{}", "neg({})"]).format(random.choice(tests))

    def typed(name):
        return f"foreach(U in {name}, U in Nodes)"

    def total(name):
        covers = f"foreach(U in Nodes, exists(V in Nodes, [U,V] in {name}))"
        return f"pfun({name}) & {covers} & subset({name},cp(Nodes,Nodes))"

    state = "Nodes,P,Q,Next"
    lines = [
        "parameters([Nodes]). variables([P,Q,Next]).",
        "axiom(some). some(Nodes) :- Nodes neq {}.",
        f"invariant(types). types({state}) :- {typed('P')} & {typed('Q')} & {total('Next')}.",
    ]
    for name in ("one", "two"):
        body = f"{random.choice(['U nin P', 'U nin Q'])} or {test('U', 'V')} or {test('U', 'V')}"
        lines.append(
            f"invariant({name}). {name}({state}) :- foreach([U in Nodes, V in Nodes], {body})."
        )
    lines.append(f"initial(init). init({state}) :- P = {{}} & Q = {{}} & {total('Next')}.")
    for name in "PQ":
        new = f"(U in {name} {random.choice(['or', 'or', '&'])} {test('U', 'N')})"
        body = f"foreach(U in Nodes, (U in {name}_ implies {new}) & ({new} implies U in {name}_))"
        typing = typed(f"{name}_") if random.random() < 0.85 else "true"
        head = f"set{name}({state},N,{name}_)"
        lines.append(
            f"operation(set{name}). {head} :- N in Nodes & {test('N')} & {body} & {typing}."
        )
    rest = "foreach([U,V] in Next, U = N or [U,V] in Next_)"
    typing = total("Next_") if random.random() < 0.85 else "subset(Next_,cp(Nodes,Nodes))"
    head = f"link({state},N,Next_)"
    lines.append(f"operation(link). {head} :- N in Nodes & {test('N')} & {rest} & {typing}.")
    return "\n".join(lines)
