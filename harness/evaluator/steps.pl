:- module(steps, [ do//1, fresh/2, variable_name/2, bits/2, older_variables/1, outer_bits/3, gives/1 ]).

/** <module> Makes the steps that a formula unfolds into, and their variables

A step is one of

  - do(Bits, Ways): a constraint. Each way(Cost, Needs, Goal) runs it once the variables in Needs
    are ground, and leaves all of Bits ground.
  - any(Bits, Branches): a disjunction of lists of steps.
  - none(Bits, Steps): Steps have no solution.
  - all(Bits, Set, Pattern, Steps): Steps hold for each element of Set.
  - collect(Bits, Needs, Result, Steps, Set): Set has each Result that Steps give.

Sets of variables are bit masks. Variables are numbered as they come into scope, so those that are
local to a step are the ones numbered since it began. The global variable `variables` counts them,
and `given` has those to which some step so far can give a value.
*/

:- use_module(constraints, [constraint/2, negated/3]).
:- use_module(intervals).

% Makes a variable that carries its bit and its name as an attribute.
fresh(Name, Variable) :-
    nb_getval(variables, Index),
    Next is Index + 1,
    nb_setval(variables, Next),
    Bit is 1 << Index,
    put_attr(Variable, steps, Bit-Name).

attr_unify_hook(_, _) :- fail.

%!  variable_name(+Variable, -Name) is det.
variable_name(Variable, Name) :- get_attr(Variable, steps, _-Name).

%!  bits(+Term, -Bits) is det.
%   Bits is the mask of the variables in Term.
bits(Term, Bits) :- term_variables(Term, Variables), bits(Variables, 0, Bits).

bits([], Bits, Bits).
bits([Variable|Variables], SoFar, Bits) :-
    ( get_attr(Variable, steps, Bit-_) -> Next is SoFar \/ Bit ; Next = SoFar ),
    bits(Variables, Next, Bits).

% Mask has every variable that has been made so far.
older_variables(Mask) :- nb_getval(variables, Count), Mask is (1 << Count) - 1.

outer_bits(Older, Term, Bits) :- bits(Term, All), Bits is All /\ Older.

gives(Bits) :- b_getval(given, Old), New is Old \/ Bits, b_setval(given, New).

% Gives the step for one constraint. An equation between lists is split into one for each element.
do(Left = Right) --> { Left == Right }, !.
do(Left = Right) --> { nonvar(Left), nonvar(Right), Left = [X|Xs], Right = [Y|Ys] }, !,
    do(X = Y), do(Xs = Ys).
do(Constraint) -->
    { bits(Constraint, Bits),
      ways(Constraint, Listed),
      way_bits(Listed, Bits, Ways) },
    [do(Bits, Ways)].

ways(Constraint, Ways) :-
    (   negated(Constraint, Sorts, Positive)
    ->  ways(Positive, [way(_, _, Goal)|_]),
        Ways = [way(0, Constraint, (Sorts, \+ Goal))]
    ;   constraint(Constraint, Listed), with_long_sets(Constraint, Listed, Ways)
    ).

way_bits([], _, []).
way_bits([way(Cost, Inputs, Goal)|Listed], Bits, [way(Cost, Needs, Goal)|Ways]) :-
    bits(Inputs, Needs),
    ( Cost < 3 -> gives(Bits /\ \Needs) ; true ),
    way_bits(Listed, Bits, Ways).
