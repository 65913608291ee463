:- module(program, [defines/7, declares/3]).

/** <module> The programs that this worker has read

A program has a number, and is a list of texts: its libraries, then the main one.
*/

:- use_module(reader).

%!  defines(?Program, ?Name, ?Arity, ?Head, ?Body, ?Text, ?Offset) is nondet.
%!  declares(?Program, ?Declaration, ?Offset) is nondet.
%   Declarations are those of the main text. Text counts from 0.
%!  syntax(?Program, ?Module) is semidet.
:- dynamic defines/7, declares/3, syntax/2.

%!  load(+Program, +Texts, -Items) is det.
%   Items has the reader's items for each text.
load(Program, Texts, Items) :-
    forget(Program, _),
    syntax_module(Module),
    assertz(syntax(Program, Module)),
    load_texts(Texts, 0, Program, Module, Items).

load_texts([], _, _, _, []).
load_texts([Text|Texts], Index, Program, Module, [Marked|More]) :-
    read_items(Text, Module, open, Items),
    ( Texts == [] -> Main = true ; Main = false ),
    store(Items, Program, Index, Main, Marked),
    Next is Index + 1,
    load_texts(Texts, Next, Program, Module, More).

store([], _, _, _, []).
store([Item|Items], Program, Text, Main, [Marked|More]) :-
    (   Item = clause(Head, Body, Start, End),
        Head = t(Kind, Name, Args, _, _),
        memberchk(Kind, [app, atom])
    ->  length(Args, Arity),
        (   declaration(Name, Arity, Main, Body, End)
        ->  Marked = declaration(Head, Body, Start, End),
            ( Main == true -> assertz(declares(Program, Head, Start)) ; true )
        ;   Marked = Item,
            assertz(defines(Program, Name, Arity, Head, Body, Text, Start))
        )
    ;   Marked = Item
    ),
    store(Items, Program, Text, Main, More).

% Only the main text declares a machine, so a library may use these names for its own predicates.
% A library's types count, if they are facts: the body of a fact starts where the clause ends.
declaration(Name, 1, true, _, _) :-
    memberchk(Name, [parameters, variables, axiom, invariant, initial, operation, theorem]).
declaration(Name, Arity, Main, t(_, _, _, BodyStart, _), End) :-
    memberchk(Name/Arity, [def_type/2, dec_p_type/1, dec_pp_type/1]),
    ( Main == true ; BodyStart == End ).

%!  forget(+Program, -Reply) is det.
forget(Program, []) :-
    retractall(defines(Program, _, _, _, _, _, _)),
    retractall(declares(Program, _, _)),
    retractall(syntax(Program, _)).

%!  goals(+Program, +Texts, -Items) is det.
%   Reads each text with the operators of Program.
goals(_, [], []).
goals(Program, [Text|Texts], [Items|More]) :-
    syntax(Program, Module),
    read_items(Text, Module, fixed, Items),
    goals(Program, Texts, More).
