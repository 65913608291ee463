:- module(plan, [plan/5]).

/** <module> Orders steps so that each runs on ground inputs

Steps are taken cheapest first: tests and functions, then choices of an element, then hinted values,
then choices of a subset. Only a variable that nothing determines is guessed.

A guess can show that a solution exists but never that none does. So wherever all solutions matter
(under a negation, in a ris, or when the caller wants them all) running out of guesses is an error.
*/

:- use_module(library(lists), [append/3, member/2, select/3]).
:- use_module(expand).

%!  plan(+Steps, +Inputs, +Outputs, +Mode, -Goal) is det.
%   Mode is some(HintedNames) to look for one solution, or `all` for every one. run(Samples) looks
%   for one solution too, and guesses only the values that Samples pairs with a variable. Goal is to
%   be called in the module `constraints`.
plan(Steps, Inputs, Outputs, Mode, Goal) :-
    bits(Inputs, Ground),
    bits(Outputs, Wanted),
    term_variables(Outputs-Steps, Variables),
    (   Mode = run(_)
    ->  chain(Steps, Ground, Wanted, how(Mode, Variables), 0, Goal)
    ;   once(steps(Steps, Ground, Wanted, how(Mode, Variables), 4, Goal))
    ).

% Is like steps/6, but after a choice Goal goes on only with values that are new to the steps that
% are left. So choices that lead to the same state do not multiply.
chain([], Ground, Wanted, _, _, true) :- Wanted /\ \Ground =:= 0, !.
chain(Steps, Ground, Wanted, How, Index, (First, Check, Then)) :-
    between(0, 4, Cost),
    next(Cost, Steps, Ground, Wanted, How, Rest, Bits, First), !,
    (   Cost =:= 0
    ->  Check = true
    ;   term_variables(Rest, State), Check = evaluator:first_visit(Index-State)
    ),
    Known is Ground \/ Bits,
    Next is Index + 1,
    chain(Rest, Known, Wanted, How, Next, Then).

%!  steps(+Steps, +Ground, +Wanted, +How, +Limit, -Goal) is semidet.
%   Orders Steps into a Goal that makes the variables Wanted ground, given that those in Ground are.
%   Fails if that takes a step of a cost above Limit.
steps([], Ground, Wanted, _, _, true) :- Wanted /\ \Ground =:= 0, !.
steps(Steps, Ground, Wanted, How, Limit, (First, Then)) :-
    between(0, Limit, Cost),
    next(Cost, Steps, Ground, Wanted, How, Rest, Bits, First), !,
    Known is Ground \/ Bits,
    steps(Rest, Known, Wanted, How, Limit, Then).

% Picks what to run next at this Cost: a step that is ready, a disjunction that gives values, a
% hinted value (cost 2) or a guess (cost 4). Bits are the variables that it makes ground.
next(Cost, Steps, Ground, _, How, Rest, Bits, Goal) :-
    select(Step, Steps, Rest),
    ready(Step, Cost, Ground, How, Goal),
    arg(1, Step, Bits).
next(Cost, Steps, Ground, Wanted, How, Rest, Outputs, Goal) :-
    Cost > 0,
    shared(Steps, 0, Wanted, Needed),
    select(any(Bits, Branches), Steps, Rest),
    Outputs is Bits /\ Needed,
    branches(Branches, Ground, Outputs, How, Cost, Goal).
next(Cost, Steps, Ground, Wanted, how(some(Hinted), Variables), Steps, Bit, Goal) :-
    Cost =:= 2,
    needed(Steps, simple, Wanted, Needed),
    unknown(Variables, Needed, Ground, Variable, Bit),
    variable_name(Variable, Name),
    memberchk(Name, Hinted),
    Goal = evaluator:hinted(Name, Variable).
next(4, Steps, Ground, Wanted, how(Mode, Variables), Steps, Bit, Goal) :-
    needed(Steps, every, Wanted, Needed),
    (   unknown(Variables, Needed, Ground, Variable, Bit),
        \+ computed(Steps, Bit)
    ->  true
    ;   unknown(Variables, Needed, Ground, Variable, Bit)
    ),
    variable_name(Variable, Name),
    guessing(Mode, Name, Variable, Goal).

guessing(some(_), _, Variable, evaluator:guess(Variable)).
guessing(all, Name, Variable, evaluator:guess(Name, Variable)).
guessing(run(Samples), Name, Variable, Goal) :-
    (   member(Sampled-Values, Samples), Sampled == Variable
    ->  Goal = evaluator:sample(Values, Variable)
    ;   guessing(all, Name, Variable, Goal)
    ).

% Gives the Goal of a step that can run at this Cost once the variables in Ground have values.
ready(do(Bits, Ways), Cost, Ground, _, Goal) :-
    member(way(Cost, Needs, Run), Ways),
    Needs /\ \Ground =:= 0,
    ( Cost > 0, Bits /\ \Ground =:= 0 -> Goal = (Run -> true) ; Goal = Run ).
ready(any(Bits, Branches), 0, Ground, How, (Goal -> true)) :-
    Bits /\ \Ground =:= 0,
    branches(Branches, Ground, 0, How, 4, Goal).
ready(none(Bits, Steps), 0, Ground, how(_, Variables), \+ Goal) :-
    Bits /\ \Ground =:= 0,
    steps(Steps, Ground, 0, how(all, Variables), 4, Goal).
ready(all(Bits, Set, Pattern, Steps), 0, Ground, How, Goal) :-
    Bits /\ \Ground =:= 0,
    bits(Pattern, Bound),
    Known is Ground \/ Bound,
    steps(Steps, Known, 0, How, 4, Body),
    Goal = ( Set = '$set'(Elements), \+ ( member(Element, Elements), \+ ( Element = Pattern, Body ) ) ).
ready(collect(_, Needs, Result, Steps, Set), 0, Ground, how(_, Variables), Goal) :-
    Needs /\ \Ground =:= 0,
    bits(Result, Wanted),
    steps(Steps, Ground, Wanted, how(all, Variables), 4, Body),
    Goal = ( findall(Result, Body, Found), sort(Found, Elements), Set = '$set'(Elements) ).

branches([], _, _, _, _, fail).
branches([Steps|Branches], Ground, Wanted, How, Limit, ((true, First) ; Rest)) :-
    steps(Steps, Ground, Wanted, How, Limit, First),
    branches(Branches, Ground, Wanted, How, Limit, Rest).

% Adds the variables of Steps to a mask: of `every` step, or of the `simple` ones, which are all
% but the disjunctions.
needed([], _, Bits, Bits).
needed([Step|Steps], Which, SoFar, Bits) :-
    (   Which == simple, Step = any(_, _)
    ->  Next = SoFar
    ;   arg(1, Step, More), Next is SoFar \/ More
    ),
    needed(Steps, Which, Next, Bits).

% Adds to a mask the variables that two or more of Steps have. Seen has those of the steps so far.
shared([], _, Bits, Bits).
shared([Step|Steps], Seen, SoFar, Bits) :-
    arg(1, Step, Own),
    Next is SoFar \/ (Seen /\ Own),
    Met is Seen \/ Own,
    shared(Steps, Met, Next, Bits).

% Enumerates the variables that are needed and not yet ground.
unknown(Variables, Needed, Ground, Variable, Bit) :-
    member(Variable, Variables),
    bits(Variable, Bit),
    Bit /\ Needed /\ \Ground =\= 0.

% Holds if some step would give the variable its one value, once that step's inputs were known.
computed(Steps, Bit) :-
    ( member(do(Bits, [way(0, Needs, _)|_]), Steps) ; member(collect(Bits, Needs, _, _, _), Steps) ),
    Bit /\ Bits /\ \Needs =\= 0, !.
