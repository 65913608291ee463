:- module(expand, [expand/5]).

/** <module> Unfolds a {log} formula into steps that Prolog can run

steps.pl defines steps. While a formula is unfolded, the global variable `place` is as for
recursive_call/4.
*/

:- use_module(library(lists), [append/3, member/2]).
:- use_module('../prolog/program').
:- use_module(cases).
:- use_module(constraints, [constraint/2, negated/3, operator/1, expression/2, is_long/1,
                            is_long_interval/2]).
:- use_module(recursion).
:- use_module(steps).
:- reexport(steps, [bits/2, variable_name/2]).

%!  expand(+Program, +Formula, +Names, -Variables, -Steps) is det.
%   Unfolds Formula into Steps. Variables stand for Names, and any other variable is existential.
expand(Program, Formula, Names, Variables, Steps) :-
    nb_setval(variables, 0),
    scope(Names, [], Named),
    lookup_all(Names, Named, Variables),
    bits(Variables, Given),
    b_setval(given, Given),
    b_setval(place, asserted),
    phrase(names(Formula), Found),
    sort(Found, Sorted),
    findall(Name, ( member(Name, Sorted), \+ memberchk(Name, Names) ), Others),
    scope(Others, Named, Scope),
    once(phrase(formula(Formula, env(Program, [], Scope)), Steps)).

lookup_all([], _, []).
lookup_all([Name|Names], Scope, [Variable|Variables]) :-
    memberchk(Name=Variable, Scope),
    lookup_all(Names, Scope, Variables).

names(t(var, Name, _, _, _)) --> !, [Name].
names(t(_, _, Args, _, _)) --> names(Args).
names([]) --> [].
names([Term|Terms]) --> names(Term), names(Terms).

scope([], Scope, Scope).
scope([Name|Names], Outer, [Name=Variable|Scope]) :-
    fresh(Name, Variable),
    scope(Names, Outer, Scope).

% Extends an environment with a new variable for each name in Terms.
binding(Terms, env(Program, Callers, Outer), env(Program, Callers, Scope)) :-
    phrase(names(Terms), Found),
    sort(Found, Names),
    scope(Names, Outer, Scope).

unsupported(What) :-
    format(string(Reason), 'the evaluator cannot run ~w', [What]),
    throw(undecided(Reason)).

%!  formula(+Tree, +Env)// is det.
%   Gives the steps of a formula. Env is env(Program, Callers, Scope): Callers are the predicates
%   being inlined, and Scope has a Name=Value for each variable.
formula(t(Kind, Name, Args, _, _), Env) -->
    (   { memberchk(Kind, [app, atom]) }
    ->  goal(Name, Args, Env)
    ;   { unsupported('a term in the place of a formula') }
    ), !.

goal(true, [], _) --> [].
goal(false, [], _) --> [any(0, [])].
goal(dec, [_, _], _) --> [].
goal(delay, [F, _], Env) --> formula(F, Env).
goal(&, [F, G], Env) --> formula(F, Env), formula(G, Env).
goal(or, [F, G], Env) --> any([formula(F, Env), formula(G, Env)]).
goal(neg, [F], Env) --> negation(F, Env).
goal(implies, [F, G], Env) --> any([negation(F, Env), formula(G, Env)]).
goal(nimplies, [F, G], Env) --> formula(F, Env), negation(G, Env).
goal(let, [Locals, F, G], Env) -->
    { binding(Locals, Env, Inner) }, formula(F, Inner), formula(G, Inner).
goal(exists, [Locals, F], Env) -->
    { \+ ranges(Locals, _), binding(Locals, Env, Inner) }, formula(F, Inner).
goal(forall, [Range, F], Env) --> goal(foreach, [Range, F], Env).
goal(foreach, Args, Env) --> { quantifier(Args, Ranges, Body) }, every(Ranges, Body, Env).
goal(exists, Args, Env) --> { quantifier(Args, Ranges, Body) }, some(Ranges, Body, Env, _).
goal(nforeach, Args, Env) --> { quantifier(Args, _, _) }, none(goal(foreach, Args, Env)).
goal(nexists, Args, Env) --> { quantifier(Args, _, _) }, none(goal(exists, Args, Env)).
goal(is, [Left, Right], Env) --> { set_term(Right) }, goal(=, [Left, Right], Env).
goal(Name, [Left, Right], Env) -->
    { memberchk(Name, [is, =:=, =\=, <, =<, >, >=]) },
    ( { Name == is } -> term(Left, Env, X) ; arithmetic(Left, Env, X) ),
    arithmetic(Right, Env, Y),
    { Constraint =.. [Name, X, Y] },
    do(Constraint).
goal(Name, Args, Env) -->
    { same_arity(Args, Values), Constraint =.. [Name|Values], built_in(Constraint) },
    terms(Args, Env, Values),
    do(Constraint).
goal('$clauses', [t(_, Name, Args, 0, 0)], Env) -->  % The start of a call from recursion.pl.
    { Env = env(Program, [], _), length(Args, Arity) },
    terms(Args, Env, Values),
    clauses(Name/Arity, Values, env(Program, [running(Name/Arity)], [])).
goal(Name, Args, Env) --> terms(Args, Env, Values), call_of(Name, Values, Env).

% Inlines a call. If that meets the same predicate again, it is left to be run by recursion.pl.
call_of(Name, Values, env(Program, Callers, _), Steps, Rest) :-
    length(Values, Arity),
    ( memberchk(Name/Arity, Callers) -> throw(recursive(Name/Arity)) ; true ),
    (   \+ memberchk(running(Name/Arity), Callers),
        catch(clauses(Name/Arity, Values, env(Program, [Name/Arity|Callers], []), Steps, Rest),
              recursive(Name/Arity),
              fail)
    ->  true
    ;   run_later(Program, Name, Values, Steps, Rest)
    ).

run_later(Program, Name, Values) -->
    { b_getval(place, Place),
      bits(Values, Bits),
      gives(Bits),
      Goal = recursion:recursive_call(Program, Name, Place, Values) },
    [do(Bits, [way(0, Bits, Goal), way(3, 0, Goal)])].

clauses(Name/Arity, Values, Env) -->
    { Env = env(Program, _, _),
      findall(Head-Body, defines(Program, Name, Arity, Head, Body, _, _), Clauses),
      ( Clauses == [] -> unsupported(Name/Arity) ; true ),
      clause_bodies(Clauses, Values, Env, Bodies) },
    ( { Bodies = [Only] } -> Only ; any(Bodies) ).

same_arity(Args, Values) :- length(Args, Arity), length(Values, Arity).

built_in(Constraint) :- \+ \+ ( constraint(Constraint, _) ; negated(Constraint, _, _) ).

clause_bodies([], _, _, []).
clause_bodies([Head-Body|Clauses], Values, Env, [clause_body(Head, Body, Values, Env)|Bodies]) :-
    clause_bodies(Clauses, Values, Env, Bodies).

clause_body(t(_, _, Formals, _, _), Body, Values, env(Program, Callers, _)) -->
    { passed(Formals, Values, [], Passed, Patterns, Matched),
      phrase(names([Body|Patterns]), Found),
      sort(Found, Sorted),
      findall(Name, ( member(Name, Sorted), \+ memberchk(Name=_, Passed) ), Locals),
      scope(Locals, Passed, Outer) },
    abbreviations(Body, Locals, env(Program, Callers, Outer), Env),
    terms(Patterns, Env, Terms),
    do(Terms = Matched),
    formula(Body, Env).

% Lets a local stand for the expression that a conjunct equates it with.
abbreviations(t(app, &, [F, G], _, _), Locals, Outer, Env) --> !,
    abbreviations(F, Locals, Outer, Inner), abbreviations(G, Locals, Inner, Env).
abbreviations(t(app, =, Sides, _, _), Locals, Outer, Env) -->
    { ( Sides = [t(var, Name, _, _, _), Tree] ; Sides = [Tree, t(var, Name, _, _, _)] ),
      Tree = t(app, Functor, Args, _, _), length(Args, Arity),
      operator(Functor/Arity),
      memberchk(Name, Locals),
      Outer = env(Program, Callers, Scope), memberchk(Name=Old, Scope), var(Old) },
    term(Tree, Outer, Value),
    { bits(Old, Bit), bits(Value, Own), Own /\ Bit =:= 0, !,
      Env = env(Program, Callers, [Name=Value|Scope]) }.
abbreviations(_, _, Env, Env) --> [].

% Binds each new variable of a head to its argument. The other formals are Patterns, to be unified
% with the arguments in Matched.
passed([], [], Scope, Scope, [], []).
passed([Formal|Formals], [Value|Values], SoFar, Scope, Patterns, Matched) :-
    (   Formal = t(var, Name, _, _, _), \+ memberchk(Name=_, SoFar)
    ->  passed(Formals, Values, [Name=Value|SoFar], Scope, Patterns, Matched)
    ;   Patterns = [Formal|MorePatterns], Matched = [Value|MoreMatched],
        passed(Formals, Values, SoFar, Scope, MorePatterns, MoreMatched)
    ).

% Pushes a negation inward where that can remove it, so that variables can still be solved for.
negation(t(app, neg, [F], _, _), Env) --> !, formula(F, Env).
negation(t(app, implies, [F, G], _, _), Env) --> !, formula(F, Env), negation(G, Env).
negation(t(app, or, [F, G], _, _), Env) --> !, negation(F, Env), negation(G, Env).
negation(F, Env) --> none(formula(F, Env)).

any(Bodies) -->
    { older_variables(Older),
      b_getval(given, Given),
      branches(Bodies, Given, Written),
      outer_bits(Older, Written, Bits),
      recursive_last(Written, Branches) },
    [any(Bits, Branches)].

branches([], _, []).
branches([Body|Bodies], Given, [Steps|Branches]) :-
    b_getval(given, Earlier),
    b_setval(given, Given),
    once(phrase(Body, Steps)),
    gives(Earlier),
    branches(Bodies, Given, Branches).

none(Body) -->
    { older_variables(Older), negated_steps(Body, Steps), outer_bits(Older, Steps, Bits) },
    [none(Bits, Steps)].

% Gives the steps of a Body of which all solutions matter, and which gives no outer variable a value.
negated_steps(Body, Steps) :-
    b_getval(place, Place), b_getval(given, Given),
    b_setval(place, negated),
    once(phrase(Body, Steps)),
    b_setval(place, Place), b_setval(given, Given).

ranges(t(app, in, [Pattern, Set], _, _), [Pattern-Set]).
ranges(t(list, _, [First|Rest], _, _), Ranges) :-
    findall(Pattern-Set, member(t(app, in, [Pattern, Set], _, _), [First|Rest]), Ranges),
    same_arity([First|Rest], Ranges).

quantifier([Range, F], Ranges, F) :- ranges(Range, Ranges).
quantifier([Range, Locals, F, Functions], Ranges, t(app, let, [Locals, Functions, F], 0, 0)) :-
    ranges(Range, Ranges).

every([], Body, Env) --> formula(Body, Env).
every([Pattern-Domain|Ranges], Body, Env) -->
    term(Domain, Env, Value),
    (   { Domain = t(app, int, _, _, _), Pattern = t(var, _, _, _, _), is_long(Value) }
    ->  none(counterexample(Pattern, Value, every(Ranges, Body), Env))
    ;   { fresh('', Set) },
        do('$listed'(Value, Set)),
        every_element(Pattern, Set, every(Ranges, Body), Env)
    ).

% Looks for an element of which Body is false, with no need to list the set first.
counterexample(Pattern, Set, Body, Env) -->
    { binding(Pattern, Env, Inner) },
    term(Pattern, Inner, Element), do(in(Element, Set)), none(call(Body, Inner)).

every_element(Pattern, Set, Body, Env) -->
    { older_variables(Older),
      b_getval(given, Before),
      binding(Pattern, Env, Inner),
      ( phrase(term(Pattern, Inner, Element), []) -> true ; unsupported('this control term') ),
      bits(Element, Bound), gives(Bound),   % So an inner foreach does not solve for them.
      once(phrase(call(Body, Inner), Steps)),
      b_getval(given, After),
      bits(Set, Own),
      Shared is After /\ \Before /\ \Own /\ Older },
    foreach_steps(Shared, Older, Set, Element, Steps).

some([], Body, Env, Env) --> formula(Body, Env).
some([Pattern-Domain|Ranges], Body, Env, Innermost) -->
    term(Domain, Env, Set),
    { binding(Pattern, Env, Inner) },
    term(Pattern, Inner, Element),
    do(in(Element, Set)),
    some(Ranges, Body, Inner, Innermost).

%!  term(+Tree, +Env, -Value)// is det.
%   Value is a Prolog term. A set in it is a variable, and the steps that compute it.
term(t(var, Name, _, _, _), env(_, _, Scope), Value) --> !, { memberchk(Name=Value, Scope) }.
term(t(int, Digits, _, _, _), _, Value) --> !, { atom_number(Digits, Value) }.
term(t(str, Text, _, _, _), _, Value) --> !, { atom_string(Text, Value) }.
term(t(atom, {}, _, _, _), _, '$set'([])) --> !.
term(t(atom, Name, _, _, _), _, Name) --> !.
term(t(list, _, Args, _, _), Env, Values) --> !, terms(Args, Env, Values).
term(t(set, _, Args, _, _), Env, Set) --> !,
    terms(Args, Env, Values),
    { once(append(Elements, [Rest], Values)), fresh('', Set) },
    do('$insert'(Elements, Rest, Set)).
term(t(app, cp, [A, B], _, _), Env, Set) --> !,
    terms([A, B], Env, [X, Y]), { fresh('', Set) }, do('$product'(X, Y, Set)).
term(t(app, int, [A, B], _, _), Env, Set) --> !,
    terms([A, B], Env, [M, N]),
    (   { is_long_interval(M, N) }
    ->  { Set = int(M, N) }
    ;   { fresh('', Set) }, do('$interval'(M, N, Set))
    ).
term(t(app, ris, Args, _, _), Env, Set) --> !,
    { ( ris(Args, Range, Locals, Filter, Pattern) -> true ; unsupported('this ris') ),
      Range = _-Domain },
    term(Domain, Env, Source),
    { fresh('', Set), fresh('', Collected),
      older_variables(Older),
      negated_steps(ris_steps(Range, Source, Locals, Filter, Pattern, Env, Result), Steps),
      outer_bits(Older, Result-Steps, Needs),
      bits(Collected, Bit),
      Bits is Needs \/ Bit },
    do(set(Source)),
    [collect(Bits, Needs, Result, Steps, Collected)],
    do('$limited'(Collected, Set)).
term(t(app, Name, Args, _, _), Env, Value) --> !,
    terms(Args, Env, Values), { compound_name_arguments(Value, Name, Values) }.
term(t(other, What, _, _, _), _, _) --> { unsupported(What) }.

terms([], _, []) --> [].
terms([Tree|Trees], Env, [Value|Values]) --> term(Tree, Env, Value), terms(Trees, Env, Values).

set_term(t(set, _, _, _, _)).
set_term(t(atom, {}, _, _, _)).
set_term(t(app, ris, _, _, _)).
set_term(t(app, Name, [_, _], _, _)) :- memberchk(Name, [cp, int]).

ris([t(app, in, [Control, Domain], _, _)|Rest], Control-Domain, Locals, Filter, Pattern) :-
    (   Rest = [Filter] -> Locals = [], Pattern = Control
    ;   Rest = [Locals, Filter], Locals = t(list, _, _, _, _) -> Pattern = Control
    ;   Rest = [Filter, Pattern] -> Locals = []
    ;   Rest = [Locals, Filter, Pattern] -> true
    ;   Rest = [Locals, F, Pattern, Functions], Filter = t(app, &, [Functions, F], 0, 0)
    ).

ris_steps(Control-_, Source, Locals, Filter, Pattern, Env, Result) -->
    { binding([Control, Locals], Env, Inner) },
    term(Control, Inner, Element),
    do(in(Element, Source)),
    formula(Filter, Inner),
    term(Pattern, Inner, Result).

% Translates arithmetic. An expression that was passed as an argument is evaluated too.
arithmetic(t(app, Name, Args, _, _), Env, op(Name, Operands)) --> !,
    { length(Args, Arity), ( operator(Name/Arity) -> true ; unsupported(Name/Arity) ) },
    operands(Args, Env, Operands).
arithmetic(Tree, Env, Expression) --> term(Tree, Env, Value), { expression(Value, Expression) }.

operands([], _, []) --> [].
operands([Tree|Trees], Env, [X|Xs]) --> arithmetic(Tree, Env, X), operands(Trees, Env, Xs).
