"""A user's names and text cannot upset Coq, or change what a certificate says."""

import re

import pytest
from certifying import certificate_of, reasons

from harness.base.values import quote
from harness.certificate.translation.names import comment
from harness.coq.source import without_comments

WORDS = """
    forall fun match end exists exists2 if then else let in as at by with using where return fix
    mod or iff implies is of lazymatch multimatch eval context type_term discriminated holds set
    atom int add count card first second paired numbered contains nothing run code leaf node nil
    cons list nat length conj not eq eq_refl lia auto congruence p x a past state step action
    initial axioms parameters step_ind action_rec state_rect colour_ind colour_countable colour
    has_run all_claims certificate checked by_move do_move good_claim good_always by_cases
    extensional card_add variant value dom_exists helper
""".split()
CONSTANTS = [
    *WORDS, "", " ", "_", "0", "Type", "Qed", "*)", "(*", '"', "a.", "a. Axiom no : False.",
    "{X}", "\n", "é", "è", "∈", "名", "other value", "x" * 200 + "1", "x" * 200 + "2", "helper'0",
]  # fmt: skip
VARIABLES = """
    Type Set Prop SProp True False I O S Z N0 Z0 Some None Lt Eq Definition Theorem Axiom Lemma
    Proof Qed End Admitted Build_state Build_parameters Build_countable Logic Wall Model Claims
    Argument_1 Set_1 Element_1 X0 É È Éa _a __a IF
""".split()


def test_constants_may_have_any_name(session, library):
    names = list(map(quote, CONSTANTS))
    listed = ",".join(names)
    text = f"""
        variables([V,W]).
        def_type(colour,enum([{",".join([*names[:12], *names[-8:]])}])).
        invariant(good).
        good(V,W) :- V neq {names[0]} & dec(W,colour) & W neq {names[0]}.
        initial(start).
        start(V,W) :- V = {names[1]} & W = {names[1]}.
        operation(move).
        move(V,W,V_,W_) :- V_ = {names[-1]} & W_ = {names[-1]} & (true or V in {{{listed}}}).
    """
    certificate = certificate_of(session, library, text)
    assert reasons(certificate) == {}
    numbers = re.findall(r":= numbered (\d+)\.", certificate.files["Machine.v"])
    assert len(set(numbers)) == len(CONSTANTS)


def test_predicates_and_types_may_have_any_name(session, library):
    names = [quote(name) for name in CONSTANTS if name not in ("set", "int", "or", "initial")]
    helpers = "\n".join(
        f"dec_p_type({name}({name},int,int,int,int)).\n{name}(X,_,_,_,_) :- X = X."
        for name in names
    )
    calls = " & ".join(f"{name}(_,0,0,0,0)" for name in names)
    text = f"""
        variables([V]).
        invariant('*) forall').
        '*) forall'(V) :- V = atom or V = state.
        initial(end).
        end(V) :- V = atom.
        operation(fun).
        fun(V,V_) :- V_ = state & both(V,V_) & {calls}.
        both(X,Y) :- X neq Y.
        theorem(both_exists).
        both_exists(X) :- both(X,X).
        {helpers}
    """
    assert reasons(certificate_of(session, library, text)) == {}


def test_variables_may_have_any_name(session, library):
    parameters, state, inputs = VARIABLES[::3], VARIABLES[1::3], VARIABLES[2::3]
    for _ in range(3):
        parameters, state, inputs = state, inputs, parameters
        head, first = ",".join(state), state[0]
        nested = "".join(f"exists({name} in {{a}}, " for name in inputs)
        text = f"""
            parameters([{",".join(parameters)}]).
            variables([{head}]).
            axiom(given).
            given({",".join(parameters)}) :- {parameters[0]} neq {parameters[1]}.
            invariant(good).
            good({head}) :- {first} neq b & {nested} {inputs[0]} = a {")" * len(inputs)}.
            initial(start).
            start({head}) :- {first} = a.
            operation(move).
            move({head},{",".join(inputs)},{first}_) :- {inputs[0]} neq b & {first}_ = {inputs[0]}.
            theorem(filtered).
            filtered(R) :- Q = ris([{head}] in R, {first} = a) & nsubset(Q,R).
        """
        assert reasons(certificate_of(session, library, text)) == {}


@pytest.mark.parametrize(
    "text", ["*) Axiom no : False. (*", "(*)", "(**)", '"', "(", "*", ")", "(\n*", "*" * 200 + ")"]
)
def test_no_text_ends_a_comment(text):
    assert without_comments(f"{comment(text)} after").split() == ["after"]
