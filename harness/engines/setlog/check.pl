% Has {log} check each goal of vcs.slog:   swipl check.pl FOLDER_OF_SETLOG [SECONDS]
% Exits with 0 if every VC holds, 1 if one is refuted, and 3 if one is unknown.

:- initialization(main, main).
:- dynamic folder/1, vc/3.
:- prolog_load_context(directory, Folder), assertz(folder(Folder)).

user:message_hook(singletons(_, _), warning, _).

main([Home]) :- !, main([Home, '60']).
main([Home, Limit]) :- atom_number(Limit, Seconds), !,
    Milliseconds is ceiling(Seconds * 1000),
    working_directory(_, Home),
    printed(consult('setlog.pl'), _),
    folder(Folder),
    working_directory(_, Folder),
    printed(( setlog_consult('spec.slog'), setlog(consult('vcs.slog', app)) ), Loading),
    ( sub_atom_icasechk(Loading, _, error) -> write(Loading), halt(4) ; true ),
    findall(Verdict, ( vc(Name, Wants, Goal), check(Name, Wants, Goal, Milliseconds, Verdict) ), All),
    sleep(0.02),   % SWI-Prolog 9.0 can hang if it halts just after the end of a time limit.
    ( memberchk(refuted, All) -> halt(1) ; memberchk(unknown, All) -> halt(3) ; halt(0) ).
main(_) :-
    writeln('usage: swipl check.pl FOLDER_OF_SETLOG [SECONDS]'),
    halt(2).

% {log} reports an unsafe negation, and in 4.9.9 an exception, only by printing it.
check(Name, Wants, Goal, Milliseconds, Verdict) :-
    get_time(Start),
    (   Wants \== unasked,
        catch(printed(rsetlog(Goal, Milliseconds, _, Result, []), ""), _, fail),
        get_time(End),
        (End - Start) * 1000 < Milliseconds,
        verdict(Wants, Result, Found)
    ->  Verdict = Found
    ;   Verdict = unknown
    ),
    format('~w ~w~n', [Name, Verdict]).

printed(Goal, Text) :- with_output_to(string(Text), Goal).

verdict(no_solution, failure, proved).
verdict(solution, success, proved).
verdict(solution, failure, refuted).
verdict(counterexample, success, refuted).

