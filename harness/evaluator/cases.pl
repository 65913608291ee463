:- module(cases, [foreach_steps//5, recursive_last/2]).

/** <module> Selects and orders the cases of a list of steps

A *case* takes one branch of each disjunction. steps.pl defines steps and their masks of variables.
*/

:- use_module(library(lists), [append/2, append/3, member/2]).
:- use_module(steps).

%!  foreach_steps(+Candidates, +Older, +Set, +Element, +Steps)// is det.
%   Gives the steps of a foreach. Candidates are the outer variables that only Steps give a value,
%   which must then do for every element. Either some element uses the first of them, and so gives
%   values to try, or no element does.
foreach_steps(Candidates, Older, Set, Element, Steps) -->
    { outer_bits(Older, Set-Steps, Bits), Shared is Candidates /\ Bits, Known is Bits /\ \Shared },
    (   { Shared =:= 0 }
    ->  [all(Bits, Set, Element, Steps)]
    ;   { Bit is 1 << lsb(Shared), Others is Shared - Bit, without(Bit, Steps, Unused) },
        { once(phrase(( values_to_try(Bit, Known, Set, Element, Steps),
                        foreach_steps(Others, Older, Set, Element, Steps) ), Some)),
          once(phrase(foreach_steps(Others, Older, Set, Element, Unused), None)) },
        [any(Bits, [Some, None])]
    ).

values_to_try(Bit, Needs, Set, Element, Steps) -->
    { term_variables(Steps, Variables), member(Variable, Variables), bits(Variable, Bit), !,
      using(Bit, Steps, Used),
      phrase(do(in(Element, Set)), Search, Used),
      fresh('', Values), bits(Values, New), Bits is Needs \/ New },
    [collect(Bits, Needs, Variable, Search, Values)],
    do(in(Variable, Values)).

%!  using(+Bit, +Steps, -Used) is det.
%   Used has the cases of Steps that mention the variable Bit.
using(Bit, Steps, Steps) :- member(Step, Steps), Step \= any(_, _), mentions(Bit, Step), !.
using(Bit, Steps, [any(Bits, Branches)]) :-
    choices(Steps, [], Bit, Branches),
    outer(Steps, 0, Bits).

% Gives a branch for each disjunction that mentions Bit, in which that disjunction does mention it.
choices([], _, _, []).
choices([Step|After], Before, Bit, Branches) :-
    (   Step = any(Bits, Written), mentions(Bit, Step)
    ->  branches_using(Written, Bit, Used),
        append(Before, [any(Bits, Used)|After], Branch),
        Branches = [Branch|More]
    ;   Branches = More
    ),
    choices(After, [Step|Before], Bit, More).

branches_using([], _, []).
branches_using([Steps|Written], Bit, Used) :-
    (   member(Step, Steps), mentions(Bit, Step)
    ->  using(Bit, Steps, Branch), Used = [Branch|More]
    ;   Used = More
    ),
    branches_using(Written, Bit, More).

% Adds the variables of Steps to a mask.
outer([], Bits, Bits).
outer([Step|Steps], SoFar, Bits) :- arg(1, Step, More), Next is SoFar \/ More, outer(Steps, Next, Bits).

%!  without(+Bit, +Steps, -Unused) is det.
%   Unused has the cases of Steps that do not mention the variable Bit.
without(Bit, Steps, [any(0, [])]) :- member(Step, Steps), Step \= any(_, _), mentions(Bit, Step), !.
without(_, [], []).
without(Bit, [Step|Steps], [Kept|Unused]) :-
    (   Step = any(Old, Written), mentions(Bit, Step)
    ->  branches_without(Written, Bit, Branches),
        append(Branches, Inner), outer(Inner, 0, Left),
        Bits is Old /\ Left,
        Kept = any(Bits, Branches)
    ;   Kept = Step
    ),
    without(Bit, Steps, Unused).

branches_without([], _, []).
branches_without([Steps|Written], Bit, Branches) :-
    once(without(Bit, Steps, Unused)),
    ( memberchk(any(0, []), Unused) -> Branches = More ; Branches = [Unused|More] ),
    branches_without(Written, Bit, More).

mentions(Bit, Step) :- arg(1, Step, Bits), Bits /\ Bit =\= 0.

%!  recursive_last(+Written, -Branches) is det.
%   Puts the branches with a recursive call last, as such a call may end the search undecided.
recursive_last(Written, Branches) :- sorted(Written, Branches, Recursive, Recursive).

sorted([], Recursive, Recursive, []).
sorted([Steps|Written], Branches, Recursive, Open) :-
    (   has_recursion(Steps)
    ->  Open = [Steps|More], sorted(Written, Branches, Recursive, More)
    ;   Branches = [Steps|More], sorted(Written, More, Recursive, Open)
    ).

has_recursion(Steps) :-
    member(Step, Steps),
    (   Step = do(_, [way(_, _, recursion:_)|_])
    ;   ( Step = none(_, Inner) ; Step = all(_, _, _, Inner) ; Step = collect(_, _, _, Inner, _) ),
        has_recursion(Inner)
    ;   Step = any(_, Branches), member(Inner, Branches), has_recursion(Inner)
    ), !.
