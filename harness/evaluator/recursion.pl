:- module(recursion, [recursive_call/4]).

/** <module> Runs the calls of recursive predicates, within bounds

A call is compiled when it is reached, for those of its arguments that then have values. All its
answers are collected. They are *partial* if a bound was reached, or if the call met itself again.
Partial answers are true, but running out of them is undecided and never a failure.
*/

:- use_module(library(lists), [member/2]).
:- autoload(library(terms), [term_size/2]).
:- use_module(constraints, [expression/2]).

max_depth(2000).
max_calls(50000).
max_cells(20000).

%!  recursive_call(+Program, +Name, +Place, ?Values) is nondet.
%   Place is `negated` if the call is under a negation or in a ris, and else `asserted`.
recursive_call(Program, Name, Place, Values) :-
    (   nb_current(caller, Caller), Caller = caller(_, _, _)
    ->  true
    ;   trie_new(Known), Caller = caller(0, Known, complete)
    ),
    (   member(Value, Values), \+ ground(Value), expression(Value, op(_, _))
    ->  format(string(Why), '~w is passed an expression whose value is not known', [Name]),
        throw(undecided(Why))
    ;   true
    ),
    arguments(Values, 1, Trees, InputNames, Inputs, OutputNames, Outputs),
    Formula = t(app, '$clauses', [t(app, Name, Trees, 0, 0)], 0, 0),
    answers(call(Program, Formula, InputNames, OutputNames, Inputs), Name, Caller, Answers-Ending),
    (   member(Outputs, Answers)
    ;   Ending = partial(Reason),
        % A caller can go on to its other cases, as its own answers are then partial too.
        (   Place == asserted, \+ arg(1, Caller, 0)
        ->  nb_setarg(3, Caller, Ending), fail
        ;   throw(undecided(Reason))
        )
    ).

% Makes a variable for each argument, and sorts them into those that have values and the others.
arguments([], _, [], [], [], [], []).
arguments([Value|Values], Index, [t(var, Name, [], 0, 0)|Trees], InNames, Ins, OutNames, Outs) :-
    atom_concat('argument ', Index, Name),
    (   ground(Value)
    ->  InNames-Ins = [Name|InNames1]-[Value|Ins1], OutNames-Outs = OutNames1-Outs1
    ;   InNames-Ins = InNames1-Ins1, OutNames-Outs = [Name|OutNames1]-[Value|Outs1]
    ),
    Next is Index + 1,
    arguments(Values, Next, Trees, InNames1, Ins1, OutNames1, Outs1).

% Known has the result of each call that the outermost one has led to.
answers(Call, Name, caller(Depth, Known, _), Result) :-
    Call = call(_, _, InputNames, OutputNames, Inputs),
    Key = call(Name, InputNames, OutputNames, Inputs),
    format(string(Reason), 'the recursion of ~w does not end within its bounds', [Name]),
    (   \+ within_bounds(Depth, Known, Inputs)
    ->  Result = []-partial(Reason)
    ;   trie_lookup(Known, Key, Result)
    ->  true
    ;   trie_insert(Known, Key, []-partial(Reason)),
        Deeper is Depth + 1,
        collected(Call, caller(Deeper, Known, complete), Result),
        trie_update(Known, Key, Result)
    ).

within_bounds(Depth, Known, Inputs) :-
    max_depth(Deepest), Depth < Deepest,
    max_calls(Most), trie_property(Known, value_count(Calls)), Calls < Most,
    max_cells(Largest), term_size(Inputs, Cells), Cells < Largest.

collected(call(Program, Formula, InputNames, OutputNames, Inputs), Caller, Answers-Ending) :-
    Run = ( evaluator:compile_query(Program, Formula, InputNames, OutputNames, Query),
            b_setval(caller, Caller),
            evaluator:query(Query, Inputs, Outputs) ),
    ( OutputNames == [] -> Goal = once(Run) ; Goal = Run ),
    findall(Outputs, catch(Goal, undecided(Why), ( nb_setarg(3, Caller, partial(Why)), fail )), Found),
    sort(Found, Answers),
    ( Answers == [[]] -> Ending = complete ; arg(3, Caller, Ending) ).
