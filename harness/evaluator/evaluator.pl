:- module(evaluator, [compile_query/5, query/3, canonical/2, encoded/2]).

/** <module> Runs {log} formulas on ground values

It confirms every witness that the solver finds, so it shares nothing with the solver's encoding
but the reader. Where it cannot be sure it throws undecided(Reason), and never just fails.

A formula is unfolded into steps (expand.pl), which are ordered into a Prolog goal (plan.pl) that
calls the predicates of constraints.pl.
*/

:- use_module(library(lists), [member/2]).
:- use_module(expand).
:- use_module(plan).

%!  query(+Query, +Inputs, -Outputs) is nondet.
%   Runs what compile_query/5 made, on ground Inputs. A solution may come more than once.
:- dynamic query/3, compiled/2, kept/1, kept_formula/3.
:- initialization(nb_setval(hints, [])).

%!  compile_query(+Program, +Formula, +InputNames, +OutputNames, -Query) is det.
%   Compiles Formula, once, to find all its solutions.
compile_query(Program, Formula, InputNames, OutputNames, Query) :-
    variant_sha1(Formula-InputNames-OutputNames, Hash),
    atomic_list_concat([Program, Hash], :, Query),
    (   compiled(Query, Program)
    ->  true
    ;   goal(Program, Formula, InputNames, OutputNames, all, Inputs, Outputs, Goal),
        assertz((query(Query, Inputs, Outputs) :- constraints:Goal)),
        assertz(compiled(Query, Program))
    ).

% Translates Formula into a Goal over the Prolog variables Inputs and Outputs. See plan/5 for Mode.
goal(Program, Formula, InputNames, OutputNames, Mode, Inputs, Outputs, Goal) :-
    findall(Name, ( member(Name, InputNames) ; member(Name, OutputNames) ), Listed),
    sort(Listed, Names),
    expand(Program, Formula, Names, Variables, Steps),
    named(InputNames, Names, Variables, Given),
    named(OutputNames, Names, Variables, Wanted),
    plan(Steps, Given, Wanted, Mode, Planned),
    copy_term_nat(Given-Wanted-Planned, Inputs-Outputs-Goal).

named([], _, _, []).
named([Name|Rest], Names, Variables, [Variable|More]) :-
    variable_named(Name, Names, Variables, Variable),
    named(Rest, Names, Variables, More).

variable_named(Name, [First|Names], [Candidate|Variables], Variable) :-
    ( Name == First -> Variable = Candidate ; variable_named(Name, Names, Variables, Variable) ).

%!  solutions(+Program, +Formula, +InputNames, +OutputNames, +Rows, -Reply) is det.
%   Reply is done(Tables), with the distinct solutions for each row of inputs, or undecided(Reason).
solutions(Program, Formula, InputNames, OutputNames, Rows, Reply) :-
    nb_setval(hints, []),
    catch(( compile_query(Program, Formula, InputNames, OutputNames, Query),
            findall(Table, ( member(Row, Rows), table_for(Query, Row, Table) ), Tables),
            Reply = done(Tables) ),
          undecided(Reason),
          Reply = undecided(Reason)).

table_for(Query, Row, Table) :-
    canonical(Row, Inputs),
    (   query_outputs(Query, [])
    ->  ( query(Query, Inputs, _) -> Sorted = [[]] ; Sorted = [] )
    ;   findall(Outputs, query(Query, Inputs, Outputs), Found), sort(Found, Sorted)
    ),
    encoded_all(Sorted, Table).

query_outputs(Query, Outputs) :- \+ \+ clause(query(Query, _, Outputs), _).

%!  confirm(+Program, +Formula, +InputNames, +OutputNames, +Row, +Hints, -Reply) is det.
%   Reply is done([Outputs]) if Formula is true, and done([]) if no solution was found. Hints pairs
%   the names of local variables with values to try.
confirm(Program, Formula, InputNames, OutputNames, Row, Hints, Reply) :-
    set_hints(Hints, Hinted),
    catch(( goal(Program, Formula, InputNames, OutputNames, some(Hinted), Inputs, Outputs, Goal),
            canonical(Row, Inputs),
            ( constraints:Goal -> encoded(Outputs, Found), Reply = done([Found]) ; Reply = done([]) ) ),
          undecided(Reason),
          Reply = undecided(Reason)).

%!  confirm_again(+Program, +Formula, +InputNames, +Row, +Hints, -Reply) is det.
%   Reply is done(true) if Formula is true, and done(false) if that was not shown. It keeps the last
%   formula compiled, for the names that were hinted then, so it may show less than confirm/7.
confirm_again(Program, Formula, InputNames, Row, Hints, done(Shown)) :-
    set_hints(Hints, Hinted),
    canonical(Row, Inputs),
    Test = ( keep(Program, Formula, InputNames, Hinted), kept(Inputs) ),
    ( catch(Test, undecided(_), fail) -> Shown = true ; Shown = false ).

keep(Program, Formula, InputNames, _) :- kept_formula(Program, Formula, InputNames), !.
keep(Program, Formula, InputNames, Hinted) :-
    retractall(kept_formula(_, _, _)),
    retractall(kept(_)),
    goal(Program, Formula, InputNames, [], some(Hinted), Inputs, _, Goal),
    assertz((kept(Inputs) :- constraints:Goal)),
    assertz(kept_formula(Program, Formula, InputNames)).

set_hints(Hints, Names) :-
    canonical(Hints, Values),
    nb_setval(hints, Values),
    findall(Name, member([Name, _], Values), Names).

hinted(Name, Value) :- nb_getval(hints, Hints), member([Name, Value], Hints).

% Tries the hinted values, and then a few common ones, for a variable that nothing determines.
guess(Value) :- ( hinted(_, Value) ; member(Value, ['$set'([]), 0, 1, -1, '$any']) ).

% Guesses where all solutions matter, so running out of guesses is undecided and not a failure.
% run/5 allows no guess, as nothing there holds it to a declared type.
guess(Name, Value) :-
    (   \+ nb_current(guessing, off), guess(Value)
    ;   format(string(Reason), 'nothing limits ~w to finitely many values', [Name]),
        throw(undecided(Reason))
    ).

%!  run(+Program, +Formula, +Samples, +Effort, -Reply) is det.
%   Looks for one solution of Formula, within Effort inferences. Samples has a [Name, Values] for
%   each variable that is wanted, with the values to try if nothing determines it. Reply is
%   done([Outputs]), undecided(Reason), exhausted(Reason) if the search is too long, or done([]) if
%   it tried every case and no sample.
run(Program, Formula, Samples, Effort, Reply) :-
    nb_setval(hints, []),
    nb_setval(samples_tried, 0),
    nb_setval(visits, 0),
    trie_new(Visited),
    nb_setval(visited, Visited),
    Search = catch(first_solution(Program, Formula, Samples, Found), too_many_choices, Found = none),
    catch(call_with_inference_limit(Search, Effort, Ending), undecided(Reason), Ending = undecided(Reason)),
    trie_destroy(Visited),
    (   Ending = undecided(_)
    ->  Reply = Ending
    ;   ( Ending == inference_limit_exceeded ; Found == none )
    ->  Reply = exhausted("the run takes too many steps")
    ;   Found == [], \+ nb_getval(samples_tried, 0)
    ->  Reply = undecided("no value that was tried gives a solution")
    ;   Reply = done(Found)
    ).

first_solution(Program, Formula, Samples, Found) :-
    b_setval(guessing, off),
    findall(Name, member([Name, _], Samples), Names),
    expand(Program, Formula, Names, Variables, Steps),
    sampled(Samples, Variables, Pairs),
    plan(Steps, [], Variables, run(Pairs), Planned),
    copy_term_nat(Variables-Planned, Outputs-Goal),
    ( constraints:Goal -> encoded(Outputs, Row), Found = [Row] ; Found = [] ), !.

sampled([], [], []).
sampled([[_, Written]|Samples], [Variable|Variables], [Variable-Values|Pairs]) :-
    canonical(Written, Values),
    sampled(Samples, Variables, Pairs).

% Tries each of Values, and counts that the search is no longer exhaustive.
sample(Values, Value) :-
    nb_getval(samples_tried, Count),
    ( Count < 50 -> true ; throw(undecided("too many variables have no value")) ),
    Next is Count + 1,
    nb_setval(samples_tried, Next),
    member(Value, Values).

% Fails if this run has met State before. A run with very many choices is a search, which Z3 does
% better, so it is given up.
first_visit(State) :-
    nb_getval(visits, Count),
    ( Count < 100000 -> true ; throw(too_many_choices) ),
    Next is Count + 1,
    nb_setval(visits, Next),
    variant_sha1(State, Hash), nb_getval(visited, Visited), trie_insert(Visited, Hash).

%!  canonical(+Term, -Value) is det.
%   Sorts the elements of each set in Term.
canonical('$set'(Elements), '$set'(Sorted)) :- !,
    canonical(Elements, Values),
    sort(Values, Sorted).
canonical([Term|Terms], [Value|Values]) :- !, canonical(Term, Value), canonical(Terms, Values).
canonical(Term, Value) :- compound(Term), !,
    compound_name_arguments(Term, Name, Args),
    canonical(Args, Values),
    compound_name_arguments(Value, Name, Values).
canonical(Value, Value).

%!  encoded(+Value, -Json) is det.
%   Encodes Value for `decode` in wire.py: as an atom, an integer, or an array led by its kind.
encoded('$set'(Elements), [set|Json]) :- !, encoded_all(Elements, Json).
encoded(List, [list|Json]) :- is_list(List), !, encoded_all(List, Json).
encoded(String, [text, String]) :- string(String), !.
encoded(Term, [struct, Name|Json]) :- compound(Term), !,
    compound_name_arguments(Term, Name, Args),
    encoded_all(Args, Json).
encoded(Value, Value).

encoded_all([], []).
encoded_all([Value|Values], [Json|More]) :- encoded(Value, Json), encoded_all(Values, More).
