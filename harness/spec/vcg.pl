:- module(vcg, []).

/** <module> Generates the verification conditions (VCs) of a state machine

A VC is vc(Name, Kind, Premises, Conclusion, MayAssume, Subject, Invariant, Untouched), which `VC`
in spec/machine.py describes. Conclusion and Invariant are lists of at most one. MayAssume is
`nothing`, `axioms` or `everything`, which never takes in the VC's own subject or invariant. In the
reply, a formula that is just the head of a part is given by that part's name.
*/

:- use_module(library(lists), [append/3, member/2, nth1/3, selectchk/3]).
:- use_module(declarations).
:- use_module('../prolog/program').

%!  generate(+Program, -Reply) is det.
%   Reply is [Machine, Problems, VCs]. A machine with errors has no VCs.
generate(Program, [Machine, Problems, VCs]) :-
    phrase(machine(Program, Machine), Found),
    Machine = machine(_, _, Parts),
    findall(Problem, proof_problem(Program, Parts, Problem), More),
    append(Found, More, Problems),
    (   memberchk(problem(error, _, _, _, _), Problems)
    ->  VCs = []
    ;   findall(Name-Head, member(part(invariant, Name, Head, _), Parts), Invariants),
        findall(Short, ( vc(Program, Parts, Invariants, VC), abridged(Parts, VC, Short) ), VCs)
    ).

% Keeps the reply short, in which the same heads would otherwise come hundreds of times.
abridged(Parts, vc(Name, Kind, Premises, Conclusion, MayAssume, Subject, Invariant, Untouched),
         vc(Name, Kind, Given, Wanted, MayAssume, Subject, Invariant, Untouched)) :-
    named(Premises, Parts, Given),
    named(Conclusion, Parts, Wanted).

named([], _, []).
named([Formula|Formulas], Parts, [Short|More]) :-
    ( memberchk(part(_, Name, Formula, _), Parts) -> Short = Name ; Short = Formula ),
    named(Formulas, Parts, More).

%!  vc(+Program, +Parts, +Invariants, -VC) is nondet.
%   Enumerates the VCs, in the order in which they are reported.
vc(_, Parts, _, vc(axioms_sat, axioms_sat, Heads, [], nothing, First, [], false)) :-
    memberchk(part(axiom, First, _, _), Parts),
    findall(Head, member(part(axiom, _, Head, _), Parts), Heads).
vc(Program, Parts, _, vc(Name, well_defined, Premises, [Defined], MayAssume, Part, [], false)) :-
    member(part(Role, Part, Head, _), Parts),
    memberchk(Role-MayAssume, [axiom-axioms, invariant-everything]),
    well_definedness(Program, Head, Index, Premises, Defined),
    atomic_list_concat([Part, '_is_wd_', Index], Name).
vc(_, Parts, Invariants, vc(Name, initial_exists, [Start|Axioms], [], nothing, Initial, [], false)) :-
    selectchk(part(initial, Initial, Start, _), Parts, [_|_]),
    findall(Head, member(part(axiom, _, Head, _), Parts), Axioms),
    % Otherwise axioms_sat and any INIT_sat_INV together say as much.
    once(( Invariants == [] ; member(Axiom, Axioms), share_argument(Axiom, Start) )),
    atom_concat(Initial, '_is_sat', Name).
vc(_, Parts, Invariants, VC) :-
    memberchk(part(initial, Initial, Start, _), Parts),
    member(Invariant-Holds, Invariants),
    (   atomic_list_concat([Initial, '_sat_', Invariant], Name),
        VC = vc(Name, initial_sat, [Start, Holds], [], nothing, Initial, [Invariant], false)
    ;   atomic_list_concat([Initial, '_implies_', Invariant], Name),
        VC = vc(Name, initial_implies, [Start], [Holds], axioms, Initial, [Invariant], false)
    ).
vc(_, Parts, Invariants, VC) :-
    member(part(operation, Operation, Step, _), Parts),
    changed(Step, Changed),
    (   atom_concat(Operation, '_is_sat', Name),
        changes(Changed, Changes),
        VC = vc(Name, operation_sat, [Step|Changes], [], nothing, Operation, [], false)
    ;   member(Invariant-Before, Invariants),
        atomic_list_concat([Operation, '_pi_', Invariant], Name),
        after(Before, Changed, After),
        ( After == Before -> Untouched = true ; Untouched = false ),
        VC = vc(Name, invariance, [Step, Before], [After], everything, Operation, [Invariant],
                Untouched)
    ).
vc(Program, Parts, _, vc(Name, theorem, Premises, Conclusion, nothing, Name, [], false)) :-
    member(part(theorem, Name, Head, _), Parts),
    (   proof(Program, Name, Body, _)
    ->  proof_shape(Body, Head, Premises, Statement), Conclusion = [Statement]
    ;   Premises = [Head], Conclusion = []
    ).

share_argument(t(_, _, Args, _, _), t(_, _, Others, _, _)) :-
    member(t(var, Name, _, _, _), Args),
    memberchk(t(var, Name, _, _, _), Others).

% Changed has the state variables whose after-state is in an operation's head.
changed(t(_, _, Args, _, _), Changed) :-
    findall(Name, ( member(t(var, After, _, _, _), Args), primed(Name, After) ), Changed).

% Builds the premise that at least one of these variables really changes.
changes([], []) :- !.
changes(Changed, [t(app, neq, [t(list, '', Old, 0, 0), t(list, '', New, 0, 0)], 0, 0)]) :-
    findall(t(var, Name, [], 0, 0), member(Name, Changed), Old),
    findall(t(var, After, [], 0, 0), ( member(Name, Changed), primed(Name, After) ), New).

% Rewrites an invariant's head to speak of the after-state of each variable in Changed.
after(t(Kind, Invariant, Args, Start, End), Changed, t(Kind, Invariant, Primed, Start, End)) :-
    findall(t(var, After, [], From, To),
            ( member(t(var, Name, _, From, To), Args),
              ( memberchk(Name, Changed) -> primed(Name, After) ; After = Name ) ),
            Primed).

conjuncts(t(app, &, [Left, Right], _, _)) --> !, conjuncts(Left), conjuncts(Right).
conjuncts(Formula) --> [Formula].

%!  well_definedness(+Program, +Head, -Index, -Premises, -Defined) is nondet.
%   Gives one condition for each conjunct that is a foreach with an applyTo among its functional
%   predicates: given the other conjuncts, each function is applied inside its domain.
well_definedness(Program, t(_, Name, Args, _, _), Index, Premises, Defined) :-
    length(Args, Arity),
    once(defines(Program, Name, Arity, t(_, _, Formals, _, _), Written, _, _)),
    renamed(Formals, Args, Written, Body),
    phrase(conjuncts(Body), Conjuncts),
    findall(Each, ( member(Conjunct, Conjuncts), in_domain(Conjunct, Each) ), Conditions),
    findall(Other, ( member(Other, Conjuncts), \+ in_domain(Other, _) ), Premises),
    nth1(Index, Conditions, Defined).

% Renames a clause's arguments to the machine's names, and its locals to names that it lacks.
renamed(Formals, Args, t(var, Name, [], Start, End), t(var, New, [], Start, End)) :- !,
    (   nth1(Index, Formals, t(var, Name, _, _, _))
    ->  nth1(Index, Args, t(_, New, _, _, _))
    ;   atom_concat('_Local', Name, New)
    ).
renamed(Formals, Args, t(Kind, Name, Parts, Start, End), t(Kind, Name, New, Start, End)) :-
    findall(Each, ( member(Part, Parts), renamed(Formals, Args, Part, Each) ), New).

% Turns a foreach that uses applyTo into the formula that says that each application has a value.
in_domain(t(app, foreach, [Range, Parameters, _, Functions], Start, End),
          t(app, foreach, [Range, Parameters, t(atom, true, [], End, End), Relaxed], Start, End)) :-
    relaxed(Functions, Relaxed),
    Relaxed \== Functions, !.
in_domain(t(app, foreach, [Range, Body], Start, End), t(app, foreach, [Range, Inner], Start, End)) :-
    in_domain(Body, Inner).

% Replaces each applyTo(F,X,Y) of a conjunction by [X,Y] in F.
relaxed(t(app, &, [Left, Right], Start, End), t(app, &, [First, Second], Start, End)) :- !,
    relaxed(Left, First),
    relaxed(Right, Second).
relaxed(t(app, applyTo, [F, X, Y], Start, End),
        t(app, in, [t(list, '', [X, Y], Start, End), F], Start, End)) :- !.
relaxed(Formula, Formula).

%!  proof(+Program, +Theorem, -Body, -Offset) is nondet.
%   Finds a theorem's clause proof_NAME, which {log} 4.9.9 wants beside its statement.
proof(Program, Theorem, Body, Offset) :-
    atom_concat(proof_, Theorem, Name),
    defines(Program, Name, _, _, Body, _, Offset).

% Splits the body of a proof into its premises and its statement. Fails unless the proof is about
% the whole statement, and not about an instance of it.
proof_shape(Body, t(_, Name, Args, _, _), Premises, Statement) :-
    phrase(conjuncts(Body), Conjuncts),
    findall(Formula, ( member(Formula, Conjuncts), Formula \= t(app, dec, _, _, _) ), [Negation]),
    selectchk(Negation, Conjuncts, Types),
    Negation = t(app, neg, [Claim], _, _),
    (   Claim = t(app, implies, [Hypotheses, Statement], _, _)
    ->  phrase(conjuncts(Hypotheses), Premises, Types)
    ;   Statement = Claim, Premises = Types
    ),
    Statement = t(_, Name, Given, _, _),
    findall(Variable, member(t(var, Variable, _, _, _), Given), Variables),
    sort(Variables, Distinct),
    length(Args, Arity), length(Given, Arity), length(Distinct, Arity),
    \+ memberchk(t(_, Name, _, _, _), Premises).

proof_problem(Program, Parts, problem(error, Offset, Message, '', [])) :-
    member(part(theorem, Name, Head, _), Parts),
    findall(Body-At, proof(Program, Name, Body, At), Proofs),
    (   Proofs = [_, _-Offset|_]
    ->  format(string(Message), 'proof_~w must be a single clause', [Name])
    ;   Proofs = [Body-Offset], \+ proof_shape(Body, Head, _, _)
    ->  format(string(Message),
               'proof_~w must have the form neg(HYPOTHESES implies ~w(...)), with a \c
                different variable for each argument of ~w', [Name, Name, Name])
    ).
