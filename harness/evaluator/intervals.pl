:- module(intervals, [unbuilt/1, unbuilt_ways/3]).

/** <module> Runs constraints on intervals that may be too large to build

An *unbuilt* set is '$range'(M,N), or '$cp'(A,B) with an unbuilt set as A or B.

No constraint but `size` can tell apart two integers that lie between the same two of those that
its arguments mention. So a long interval can be *thinned* to the integers near the mentioned ones.
*/

:- use_module(library(lists), [member/2]).
:- use_module(constraints, []).

max_listed(1000).
max_enumerated(2000000).

%!  unbuilt(@Value) is semidet.
unbuilt(Value) :- nonvar(Value), ( Value = '$range'(_, _) ; Value = '$cp'(_, _) ), !.

%!  unbuilt_ways(+Constraint, :WaysOf, -Ways) is det.
%   Ways are as for constraint/2, for a Constraint with unbuilt arguments. WaysOf gives the ways of
%   a constraint that has none.
:- meta_predicate unbuilt_ways(+, 2, -).
unbuilt_ways(size(A, N), _, [way(0, A, intervals:count(A, N))]) :- \+ unbuilt(N), !.
unbuilt_ways(nsize(A, N), _, [way(0, A-N, intervals:other_count(A, N))]) :- \+ unbuilt(N), !.
unbuilt_ways(Constraint, WaysOf, Ways) :-
    Constraint =.. [Name|Arguments],
    placeholders(Arguments, Plain, Pairs),
    Built =.. [Name|Plain],
    call(WaysOf, Built, Listed),
    (   Constraint = in(X, A), \+ unbuilt(X)
    ->  Listed = [Test|_], wrapped([Test], Constraint, Pairs, [Way]),
        Ways = [Way, way(1, A, intervals:element(A, X))]
    ;   wrapped(Listed, Constraint, Pairs, Ways)
    ).

% Puts a new variable in the place of each unbuilt argument, and pairs the two.
placeholders([], [], []).
placeholders([Argument|Arguments], [Value|Values], Pairs) :-
    ( unbuilt(Argument) -> Pairs = [Argument-Value|More] ; Value = Argument, Pairs = More ),
    placeholders(Arguments, Values, More).

wrapped([], _, _, []).
wrapped([way(Cost, Inputs, Goal)|Listed], Constraint, Pairs, [way(Cost, Inputs-Pairs, Run)|Ways]) :-
    (   Cost =:= 0
    ->  Run = intervals:thinly(Pairs, Constraint, constraints:Goal)
    ;   Run = intervals:wholly(Pairs, constraints:Goal)
    ),
    wrapped(Listed, Constraint, Pairs, Ways).

wholly(Pairs, Goal) :- build_all(Pairs, all), call(Goal).

% Runs a Goal that has at most one solution. If that has an integer which stands for others, the
% sets have to be built whole after all.
thinly(Pairs, Constraint, Goal) :-
    (   member(Set-_, Pairs), is_long(Set)
    ->  integers(Constraint, Mentioned),
        findall(Y, ( member(X, Mentioned), between(-2, 2, Step), Y is X + Step ), Near),
        sort(Near, Kept),
        findall(Constraint, once(( build_all(Pairs, Kept), Goal )), [Solved]),
        ( integers(Solved, Mentioned) -> Constraint = Solved ; wholly(Pairs, Goal) )
    ;   wholly(Pairs, Goal)
    ).

is_long(Set) :-
    nonvar(Set),
    (   Set = '$range'(M, N)
    ->  integer(M), integer(N), max_listed(Limit), N - M > Limit
    ;   Set = '$cp'(A, B), ( is_long(A) ; is_long(B) )
    ).

integers(Term, Sorted) :- findall(N, integer_in(Term, N), Found), sort(Found, Sorted).

integer_in(Term, N) :- integer(Term), !, N = Term.
integer_in(Term, N) :- compound(Term), arg(_, Term, Part), integer_in(Part, N).

build_all([], _).
build_all([Unbuilt-Set|Pairs], Kept) :- build(Unbuilt, Kept, Set), build_all(Pairs, Kept).

%!  build(+Value, +Kept, -Set) is semidet.
%   Builds a set, with only those integers of its intervals that are in Kept, unless that is `all`.
build('$range'(M, N), all, Set) :- !, constraints:interval(M, N, Set).
build('$range'(M, N), Kept, '$set'(Xs)) :- !,
    integer(M), integer(N),
    findall(X, ( member(X, Kept), between(M, N, X) ), Xs).
build('$cp'(A, B), Kept, Set) :- !,
    build(A, Kept, First), build(B, Kept, Second), constraints:product(First, Second, Set).
build(Set, _, Set).

count('$range'(M, N), Count) :- integer(M), integer(N), Size is max(0, N - M + 1), Count = Size.
count('$cp'(A, B), Count) :- count(A, M), count(B, N), Size is M * N, Count = Size.
count('$set'(Xs), Count) :- length(Xs, Size), Count = Size.

other_count(A, N) :- integer(N), count(A, Count), Count =\= N.

% Enumerates a set. In a long interval, the hinted values come first.
element('$set'(Xs), X) :- member(X, Xs).
element('$cp'(A, B), [X, Y]) :- element(A, X), element(B, Y).
element('$range'(M, N), X) :-
    integer(M), integer(N),
    max_enumerated(Limit),
    Last is min(N, M + Limit),
    (   nonvar(X)
    ->  integer(X), between(M, N, X)
    ;   is_long('$range'(M, N)), evaluator:hinted(_, X), integer(X), between(M, N, X)
    ;   between(M, Last, X)
    ;   Last < N,
        format(string(Reason), 'the evaluator tries no more than ~d elements of an interval', [Limit]),
        throw(undecided(Reason))
    ).
