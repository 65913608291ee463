:- module(space, []).

/** <module> The states of a machine in one world

States stay here, and go by number. Each value is kept once, and a state is the list of the numbers
of its values, so that many states take little memory.
*/

:- use_module(library(apply), [maplist/3, maplist/5]).
:- use_module(library(lists), [append/3, member/2, nth0/3, same_length/2]).
:- use_module('../../evaluator/evaluator').

%!  space(?Space, ?Constants, ?Moves, ?Checks) is nondet.
%!  known(?Hash, ?Space, ?Term, ?Number) is nondet.
:- dynamic space/4, known/4.

%!  create(+Program, +Names, +Constants, +Moves, +Checks, +Starts, -Reply) is det.
%   Names are those of Constants, then the state variables. Each of Moves is [Formula, Outputs],
%   where Outputs name the arguments and then the state afterwards. Checks are formulas.
create(Program, Names, Constants, Moves, Checks, Starts, Reply) :-
    replying(( flag(space, Space, Space + 1),
               maplist(compile(Program, Names), Moves, MoveQueries),
               findall([Check, []], member(Check, Checks), Tests),
               maplist(compile(Program, Names), Tests, CheckQueries),
               canonical(Constants-Starts, Values-States),
               assertz(space(Space, Values, MoveQueries, CheckQueries)),
               maplist(state_number(Space), States, Numbers) ),
             [Space, Numbers], Reply).

compile(Program, Names, [Formula, Outputs], Query) :-
    compile_query(Program, Formula, Names, Outputs, Query).

%!  moves(+Program, +Space, +States, -Reply) is det.
%   For each state, the list of its [Move, Arguments, Next]. Arguments is the number of a value.
moves(_, Space, States, Reply) :-
    replying(( opened(Space, Constants, Queries, _),
               maplist(state_moves(Space, Constants, Queries), States, Moves) ),
             Moves, Reply).

state_moves(Space, Constants, Queries, State, Moves) :-
    state(Space, State, Numbers, Values),
    append(Constants, Values, Inputs),
    same_length(Values, Changed),
    findall([Index, Label, Next],
            ( nth0(Index, Queries, Query),
              query(Query, Inputs, Outputs),
              once(append(Arguments, Changed, Outputs)),
              maplist(value_number(Space), Values, Numbers, Changed, After),
              ( After == Numbers -> Next = State ; numbered(Space, state(After), Next) ),
              numbered(Space, Arguments, Label) ),
            Moves).

% Most steps leave most variables as they are, and comparing is cheaper than looking up.
value_number(Space, Old, Same, New, Number) :-
    ( Old == New -> Number = Same ; numbered(Space, New, Number) ).

%!  broken(+Program, +Space, +States, -Reply) is det.
%   For each state, the indices of the checks that it fails.
broken(_, Space, States, Reply) :-
    replying(( opened(Space, Constants, _, Queries),
               maplist(state_broken(Space, Constants, Queries), States, Broken) ),
             Broken, Reply).

state_broken(Space, Constants, Queries, State, Broken) :-
    state(Space, State, _, Values),
    append(Constants, Values, Inputs),
    findall(Index, ( nth0(Index, Queries, Query), \+ query(Query, Inputs, _) ), Broken).

%!  values(+Program, +Space, +Numbers, -Reply) is det.
%   The list of values that each number, of a state or of arguments, stands for.
values(_, Space, Numbers, Reply) :-
    replying(( opened(Space, _, _, _), maplist(value_list(Space), Numbers, Lists) ), Lists, Reply).

value_list(Space, Number, Json) :-
    term(Space, Number, Term),
    ( Term = state(_) -> state(Space, Number, _, Values) ; Values = Term ),
    encoded(Values, Json).

%!  forget(+Program, +Space, -Reply) is det.
forget(_, Space, done([])) :-
    retractall(space(Space, _, _, _)),
    retractall(known(_, Space, _, _)).

opened(Space, Constants, Moves, Checks) :-
    (   space(Space, Constants, Moves, Checks)
    ->  nb_setval(hints, [])
    ;   throw(undecided("the worker that held the states has stopped"))
    ).

replying(Goal, Result, Reply) :-
    catch(( Goal, Reply = done(Result) ), undecided(Reason), Reply = undecided(Reason)).

state_number(Space, Values, State) :-
    maplist(numbered(Space), Values, Numbers),
    numbered(Space, state(Numbers), State).

state(Space, State, Numbers, Values) :-
    term(Space, State, state(Numbers)),
    maplist(term(Space), Numbers, Values).

term(Space, Number, Term) :- known(_, Space, Found, Number), !, Term = Found.

numbered(Space, Term, Number) :-
    term_hash(Term, Hash),
    (   known(Hash, Space, Found, Known), Found == Term
    ->  Number = Known
    ;   flag(term, Number, Number + 1),
        assertz(known(Hash, Space, Term, Number))
    ).
