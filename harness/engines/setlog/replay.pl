:- initialization(main, main).
:- prolog_load_context(directory, Folder), assertz(folder(Folder)).

user:message_hook(singletons(_, _), warning, _).

main([Home]) :- !,
    working_directory(_, Home),
    with_output_to(string(_), consult('setlog.pl')),
    folder(Folder),
    working_directory(_, Folder),
    program(Program), goal(Goal), milliseconds(Milliseconds), options(Options),
    with_output_to(string(_), setlog_consult(Program)),
    term_string(_, Goal, [variable_names(Names)]),
    rsetlog_str(Goal, Names, Milliseconds, _, Result, Options),
    forall(( Result == success, member(Name=Value, Names), ground(Value) ),
           format('~w = ~q~n', [Name, Value])),
    ( Result == success -> Answer = sat ; Result == failure -> Answer = unsat ; Answer = timeout ),
    format('~N~w~n', [Answer]).
main(_) :-
    writeln('usage: swipl FILE FOLDER_OF_SETLOG'),
    halt(2).
