:- module(bridge, []).

/** <module> Calls the real {log}

Each reply starts with all that {log} printed: it reports unsafe negations, and in 4.9.9 exceptions,
only that way. {log} reads from an empty stream, as this process's input is the request pipe.
*/

:- use_module(library(apply), [maplist/3]).
:- use_module(library(lists), [member/2]).
:- use_module(library(memfile)).
:- use_module(library(prolog_wrap)).

% The one message that says nothing about an answer.
:- multifile user:message_hook/3.
user:message_hook(singletons(_, _), warning, _).

%!  start(+Folder, -Reply) is det.
%   {log} looks for its other files in the working directory.
start(Folder, [Printed, Status]) :-
    working_directory(_, Folder),
    set_prolog_flag(optimise, false),
    captured(( user:consult('setlog.pl'), watch_integer_solver ), Printed, Status).

%!  watch_integer_solver is det.
%   Once two of its variables have been unified, CLP(Q)'s bb_inf/4 can fail although there is an
%   integer solution. {log} then says "no" to N < J & Y > 0 & Y = N. So we note such failures.
watch_integer_solver :-
    use_module(library(clpq), []),
    forall(( member(Module, [clpqr_itf, itf]), current_predicate(Module:attr_unify_hook/2) ),
           wrap_predicate(Module:attr_unify_hook(_, Other), bridge, Hook,
                          ( bridge:note_unified(Other), Hook ))),
    wrap_predicate(bb_q:bb_inf(_, _, _, _), bridge, Search, ( Search *-> true ; bridge:note_failed )).

note_unified(Other) :- ( var(Other) -> b_setval(bridge_unified, true) ; true ).

note_failed :- nb_current(bridge_unified, true), nb_setval(bridge_doubtful, true), fail.

%!  consult_file(+File, -Reply) is det.
consult_file(File, [Printed, Status]) :-
    captured(user:setlog_consult(File), Printed, Status).

%!  generate(+File, -Reply) is det.
generate(File, [Printed, Status]) :-
    captured(user:setlog(vcg(File)), Printed, Status).

%!  solve(+Goal, +Wanted, +Milliseconds, +Options, -Reply) is det.
%   Reply is [Printed, Status, Values], with the ground value of each Wanted variable that has one.
solve(Goal, Wanted, Milliseconds, Options, [Printed, Status, Values]) :-
    get_time(Start),
    nb_setval(bridge_doubtful, false),
    captured(( term_string(_, Goal, [variable_names(Names), module(user)]),
               user:rsetlog_str(Goal, Names, Milliseconds, _, Result, Options) ),
             Printed, Ran),
    get_time(End),
    (   Result \== success, (End - Start) * 1000 >= Milliseconds
    ->  Status = timeout        % {log} can mistake its own alarm for an error, and just fail.
    ;   Result == failure, nb_getval(bridge_doubtful, true)
    ->  Status = doubtful
    ;   Ran == true
    ->  Status = Result
    ;   Status = Ran
    ),
    findall([Name, Json],
            ( Status == success, member(Name, Wanted), memberchk(Name=Value, Names),
              ground(Value), encoded(Value, Json) ),
            Values).

captured(Goal, Printed, Status) :-
    new_memory_file(File),
    open_memory_file(File, write, Sink, [encoding(utf8)]),
    open_string("", Empty),
    maplist(aliased, [user_input, user_output, user_error], [In, Out, Error]),
    redirect(Empty, Sink, Sink),
    catch(( Goal -> Status = true ; Status = false ), Exception, described(Exception, Status)),
    redirect(In, Out, Error),
    close(Sink, [force(true)]),
    close(Empty, [force(true)]),
    memory_file_to_string(File, Printed),
    free_memory_file(File).

aliased(Alias, Stream) :- once(stream_property(Stream, alias(Alias))).

redirect(In, Out, Error) :-
    set_stream(In, alias(user_input)),
    set_stream(Out, alias(user_output)),
    set_stream(Error, alias(user_error)),
    set_input(In),
    set_output(Out).

described(Exception, Text) :-
    format(string(Text), 'exception ~W', [Exception, [quoted(true), max_depth(6)]]).

%!  encoded(+Value, -Json) is semidet.
%   What `decode` in prolog/wire.py reads. Fails on a set that is not written out, and on a number
%   that is no integer.
encoded({}, [set]) :- !.
encoded({Elements}, [set|Json]) :- !, elements(Elements, Json).
encoded(List, [list|Json]) :- is_list(List), !, maplist(encoded, List, Json).
encoded(String, [text, String]) :- string(String), !.
encoded(Term, [struct, Name|Json]) :- compound(Term), !,
    compound_name_arguments(Term, Name, Args),
    \+ memberchk(Name, [cp, int, ris, with, '[|]']),
    maplist(encoded, Args, Json).
encoded(Value, Value) :- ( atom(Value) ; integer(Value) ), !.

elements((First, Rest), [Json|More]) :- !, encoded(First, Json), elements(Rest, More).
elements(Last/Rest, [Json|More]) :- !, encoded(Last, Json), encoded(Rest, [set|More]).
elements(Last, [Json]) :- encoded(Last, Json).
