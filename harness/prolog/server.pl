:- module(server, [serve/0]).

/** <module> The worker's request loop

A request is a term Module:Goal, where Module is in this folder or has been loaded by an earlier
request. Goal is called with one more argument, the reply. That goes back as JSON between
two NUL characters, so nothing that is printed on the way can be mistaken for it.
*/

:- set_prolog_flag(optimise, true).
:- use_module(reader, []).
:- use_module(program, []).

%!  serve is det.
%   Answers requests until the input ends.
serve :-
    set_stream(user_input, encoding(utf8)),
    set_stream(user_output, encoding(utf8)),
    set_stream(user_output, buffer(full)),
    prompt(_, ''),
    repeat,
    read_term(user_input, Request, [module(server)]),
    (   Request == end_of_file
    ->  !
    ;   answer(Request, Reply),
        with_output_to(string(Json), json(Reply)),
        format(user_output, '\0\~w\0\\n', [Json]),
        flush_output(user_output),
        load_postponed,
        fail
    ).

answer(Module:Goal, Reply) :-
    catch(( call(Module:Goal, Result)
          ->  Reply = [ok, Result]
          ;   Reply = [error, "the request failed"]
          ),
          Error,
          ( error_text(Error, Text), Reply = [error, Text] )).

error_text(error(resource_error(_), _), "it ran out of memory") :- !.
error_text(Error, Text) :-
    format(string(Text), '~W', [Error, [quoted(true), max_depth(8)]]).

%!  version(-Version) is det.
version([Major, Minor, Patch]) :-
    current_prolog_flag(version_data, swi(Major, Minor, Patch, _)).

%!  load(+Path, -Reply) is det.
%   Loads a module from another folder.
load(Path, []) :-
    load_files(Path, [silent(true), imports([]), if(not_loaded)]).

%!  load_soon(+Path, -Reply) is det.
%   Loads a module once the reply has been sent, while the caller does other work.
load_soon(Path, []) :-
    assertz(postponed(Path)).

:- dynamic postponed/1.

load_postponed :-
    forall(retract(postponed(Path)), catch(load(Path, _), _, true)).

%!  json(+Term) is det.
%   Lists and compounds are arrays, integers are numbers, and atoms and strings are strings.
json([]) :- !, write('[]').
json([First|Rest]) :- !, put_char('['), json(First), json_rest(Rest).
json(t(Kind, Name, Args, Start, End)) :- !,
    format('["~w",', [Kind]), json_text(Name), put_char(','), json(Args),
    format(',~d,~d]', [Start, End]).
json(Integer) :- integer(Integer), !, write(Integer).
json(Compound) :- compound(Compound), !,
    compound_name_arguments(Compound, Name, Args),
    json([Name|Args]).
json(Text) :- json_text(Text).

json_rest([]) :- put_char(']').
json_rest([Item|Rest]) :- put_char(','), json(Item), json_rest(Rest).

json_text(Text) :-
    put_char('"'),
    (   split_string(Text, "\"\\", "", [_]), \+ sub_atom(Text, _, _, _, '\0\')
    ->  write(Text)
    ;   atom_codes(Text, Codes), json_codes(Codes)
    ),
    put_char('"').

json_codes([]).
json_codes([Code|Codes]) :-
    (   Code == 0 -> write('\\u0000')
    ;   ( Code == 0'" ; Code == 0'\\ ) -> put_char(\), put_code(Code)
    ;   put_code(Code)
    ),
    json_codes(Codes).
