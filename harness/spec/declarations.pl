:- module(declarations, [machine//2, primed/2]).

/** <module> Checks the declarations of a state machine

The grammar rules here describe a list of problem(Severity, Offset, Message, Word, Candidates).
If Word is close to one of Candidates, the message is to suggest it.
*/

:- use_module(library(lists), [append/3, member/2, nth1/3, select/3]).
:- use_module('../prolog/program').

%!  machine(+Program, -Machine)// is det.
%   Machine is machine(Parameters, Variables, Parts), with a part(Role, Name, Head, Offset) for
%   each declaration that has a clause.
machine(Program, machine(Parameters, Variables, Parts)) -->
    names(Program, parameters, [], Parameters),
    names(Program, variables, Parameters, Variables),
    { findall(Role-Arg-At, declared(Program, Role, Arg, At), Declared) },
    parts(Declared, scope(Program, Parameters, Variables), [], Parts),
    completeness(Program, Declared).

declared(Program, Role, Arg, At) :-
    declares(Program, t(_, Role, [Arg], _, _), At),
    memberchk(Role, [axiom, invariant, initial, operation, theorem]).

%!  primed(?Name, ?After) is semidet.
%   After is the name of the after-state of the variable Name.
primed(Name, After) :- atom_concat(Name, '_', After).

error(At, Format, Args) --> problem(error, At, Format, Args, '', []).

problem(Severity, At, Format, Args, Word, Candidates) -->
    { format(string(Message), Format, Args) },
    [problem(Severity, At, Message, Word, Candidates)].

% Reads the one declaration parameters([...]) or variables([...]). Its names must not be in Taken.
names(Program, Keyword, Taken, Names) -->
    { findall(Arg-At, declares(Program, t(_, Keyword, [Arg], _, _), At), Found) },
    (   { Found = [t(list, _, Terms, _, _)-_|Others] }
    ->  distinct_names(Terms, Keyword, Taken, Names),
        ( { Others = [_-At|_] } -> error(At, '~w is declared more than once', [Keyword]) ; [] )
    ;   { Names = [] },
        ( { Found = [_-At|_] } -> error(At, '~w takes a list of variables', [Keyword]) ; [] )
    ).

distinct_names([], _, _, []) --> [].
distinct_names([t(Kind, Name, _, At, _)|Terms], Keyword, Taken, Names) -->
    (   { Kind \== var }
    ->  error(At, '~w takes variables, which start with a capital letter', [Keyword]),
        { Names = Rest }
    ;   { memberchk(Name, Taken) }
    ->  error(At, '~w is declared more than once', [Name]), { Names = Rest }
    ;   { primed(_, Name) }
    ->  error(At, '~w ends in _, which marks an after-state', [Name]), { Names = Rest }
    ;   { Names = [Name|Rest] }
    ),
    distinct_names(Terms, Keyword, [Name|Taken], Rest).

% Checks that a state machine declares its variables and exactly one initial state.
completeness(Program, Declared) -->
    (   { select(initial-_-_, Declared, Others) }
    ->  (   { memberchk(initial-_-Again, Others) }
        ->  error(Again, 'a machine has one initial declaration; join the states with `or`', [])
        ;   []
        )
    ;   { member(Role-_-At, Declared), memberchk(Role, [invariant, operation]) }
    ->  error(At, 'this machine has no initial(...) declaration', [])
    ;   []
    ),
    (   { memberchk(initial-_-First, Declared),
          \+ declares(Program, t(_, variables, _, _, _), _) }
    ->  error(First, 'this machine has no variables([...]) declaration', [])
    ;   []
    ).

parts([], _, _, []) --> [].
parts([Role-t(Kind, Name, _, NameAt, _)-At|Declared], Scope, Seen, Parts) -->
    { Scope = scope(Program, _, _) },
    (   { Kind \== atom }
    ->  error(NameAt, '~w takes the bare name of a predicate', [Role]), { Parts = Rest }
    ;   { memberchk(Name, Seen) }
    ->  error(NameAt, '~w is declared more than once', [Name]), { Parts = Rest }
    ;   { heads(Program, Name, At, Heads) }
    ->  head(Role, Scope, Heads, Head),
        { arg(4, Head, Offset), Parts = [part(Role, Name, Head, Offset)|Rest] }
    ;   { findall(Known, defines(Program, Known, _, _, _, _, _), Names), Parts = Rest },
        problem(error, NameAt, '~w ~w is declared but has no clause', [Role, Name], Name, Names)
    ),
    parts(Declared, Scope, [Name|Seen], Rest).

% Finds the heads of the clauses that the declaration at At refers to. A name may have several
% arities, and the declaration means that of the clause that follows it.
heads(Program, Name, At, Heads) :-
    (   defines(Program, Name, Arity, _, _, _, Offset), Offset > At
    ->  true
    ;   once(defines(Program, Name, Arity, _, _, _, _))
    ),
    findall(Head, defines(Program, Name, Arity, Head, _, _, _), Heads).

%!  head(+Role, +Scope, +Heads, -Head)// is det.
%   Merges the Heads of a part's clauses into one Head, which names each argument as they do.
head(theorem, _, [t(Kind, Name, Args, Start, End)|_], t(Kind, Name, Named, Start, End)) --> !,
    { findall(Arg, theorem_argument(Args, Arg), Named) }.
head(Role, Scope, Heads, t(Kind, Name, Args, Start, End)) -->
    { Heads = [t(Kind, Name, First, Start, End)|_],
      findall(Column, ( nth1(Index, First, _), column(Heads, Index, Column) ), Columns) },
    arguments(Columns, Role, Name, Scope, [], Args),
    ( { Role == operation } -> after_states(Args, Args, Name, Scope) ; [] ).

theorem_argument(Args, t(var, Name, [], Start, End)) :-
    nth1(Index, Args, t(Kind, Given, _, Start, End)),
    (   Kind == var, \+ ( nth1(Earlier, Args, t(var, Given, _, _, _)), Earlier < Index )
    ->  Name = Given
    ;   atom_concat('_Arg', Index, Name)
    ).

% Column has the argument at Index of each head.
column(Heads, Index, Column) :-
    findall(Arg, ( member(t(_, _, Args, _, _), Heads), nth1(Index, Args, Arg) ), Column).

arguments([], _, _, _, _, []) --> [].
arguments([Column|Columns], Role, Part, Scope, Seen, [Arg|Args]) -->
    (   { naming_variable(Column, Scope, Chosen) }
    ->  { Chosen = t(_, Name, _, At, _) },
        argument(Role, Part, Scope, Name, At),
        agreement(Column, Part, Scope, Name),
        { own_name(Chosen, Scope, Seen, Arg) }
    ;   { Column = [Arg|_], Arg = t(_, Name, _, At, _) },
        error(At, 'the arguments of ~w ~w must be variables', [Role, Part])
    ),
    arguments(Columns, Role, Part, Scope, [Name|Seen], Args).

% Picks the variable that names an argument. One clause may repeat S where another has S_, and the
% argument is then the after-state.
naming_variable(Column, Scope, Arg) :-
    Arg = t(var, Name, _, _, _),
    (   member(Arg, Column), after_state(Scope, Name)
    ;   member(Arg, Column), machine_name(Scope, Name)
    ;   member(Arg, Column)
    ), !.

% Gives a repeated input a name of its own: to another clause it may be two different inputs.
own_name(t(var, Name, _, Start, End), Scope, Seen, t(var, Own, [], Start, End)) :-
    (   memberchk(Name, Seen), \+ machine_name(Scope, Name)
    ->  length(Seen, Before), Index is Before + 1, atom_concat('_Arg', Index, Own)
    ;   Own = Name
    ).

after_state(scope(_, _, Variables), After) :- primed(Name, After), memberchk(Name, Variables).

machine_name(Scope, Name) :-
    Scope = scope(_, Parameters, Variables),
    ( memberchk(Name, Parameters) ; memberchk(Name, Variables) ; after_state(Scope, Name) ), !.

% Checks that no clause has another of the machine's variables where this one has Name.
agreement(Column, Part, Scope, Name) -->
    (   { member(t(var, Other, _, At, _), Column),
          Other \== Name, machine_name(Scope, Other), \+ primed(Other, Name) }
    ->  error(At, 'this clause of ~w has ~w where another has ~w', [Part, Other, Name])
    ;   []
    ).

% Checks that a part of this role may have the variable Name in its head.
argument(operation, Part, Scope, Name, At) --> !,
    (   { primed(Before, Name), \+ after_state(Scope, Name) }
    ->  { Scope = scope(_, _, Variables) },
        problem(error, At, '~w has the after-state ~w, but ~w is no state variable',
                [Part, Name, Before], Before, Variables)
    ;   []
    ).
argument(Role, Part, scope(_, Parameters, Variables), Name, At) -->
    {   Role == axiom
    ->  Allowed = Parameters, What = 'a parameter'
    ;   append(Parameters, Variables, Allowed), What = 'a parameter or a state variable'
    },
    (   { memberchk(Name, Allowed) }
    ->  []
    ;   problem(error, At, '~w, in the head of ~w ~w, is not ~w', [Name, Role, Part, What],
                Name, Allowed)
    ).

% Checks that each after-state is in an operation's head once, along with its before-state.
after_states([], _, _, _) --> [].
after_states([t(_, Name, _, At, _)|Args], All, Part, Scope) -->
    (   { \+ after_state(Scope, Name) }
    ->  []
    ;   { memberchk(t(var, Name, _, Again, _), Args) }
    ->  error(Again, '~w is in the head of ~w more than once', [Name, Part])
    ;   { primed(Before, Name), \+ memberchk(t(var, Before, _, _, _), All) }
    ->  problem(warning, At, '~w has ~w but not ~w in its head, which {log} rejects',
                [Part, Name, Before], '', [])
    ;   []
    ),
    after_states(Args, All, Part, Scope).
