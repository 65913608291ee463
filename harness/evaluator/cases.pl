:- module(cases, [using/3, without/3, recursive_last/2]).

/** <module> Selects and orders the cases of a list of steps

A *case* takes one branch of each disjunction. expand.pl defines steps and their masks of variables.
*/

:- use_module(library(lists), [append/2, append/3, member/2]).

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
