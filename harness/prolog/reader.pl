:- module(reader, [syntax_module/1, read_items/4]).

/** <module> Reads {log} text as data

Nothing that is read is ever called. Each term becomes a ground tree t(Kind, Name, Args, Start,
End), which `Term` in spec/terms.py describes.
*/

max_nesting(200).
max_digits(1000).

%!  syntax_module(-Module) is det.
%   Module is new, and has {log}'s operators. A library may add its own to it.
syntax_module(Module) :-
    flag(syntax_modules, Count, Count + 1),
    atom_concat(syntax_, Count, Module),
    op(980, xfy, Module:[implies, nimplies]),
    op(970, xfy, Module:or),
    op(950, xfy, Module:(&)),
    op(900, fy, Module:[neg, naf]),
    op(800, xf, Module:(!)),
    op(700, xfx, Module:[neq, in, nin]),
    op(650, yfx, Module:with),
    op(350, xfy, Module:(:)).

%!  read_items(+Text, +Module, +Operators, -Items) is det.
%   Each item is clause(Head, Body, Start, End), directive(Goal, Start, End) or
%   error(Message, Offset). Reading goes on after an error. Operators is `open` if the text may
%   declare some in Module, and otherwise `fixed`.
read_items(Text, Module, Operators, Items) :-
    setup_call_cleanup(open_string(Text, Stream),
                       items(Stream, Module, Operators, Items),
                       close(Stream)).

items(Stream, Module, Operators, Items) :-
    character_count(Stream, From),
    catch(item(Stream, Module, Operators, Item), Error, unreadable(Error, From, Item)),
    (   Item == end
    ->  Items = []
    ;   character_count(Stream, From)
    ->  Items = [Item]
    ;   Items = [Item|Rest],
        items(Stream, Module, Operators, Rest)
    ).

item(Stream, Module, Operators, Item) :-
    % Asking for the quasi quotations keeps their parsers from running.
    read_term(Stream, Term, [ module(Module), variable_names(Names), subterm_positions(Position),
                              double_quotes(string), quasi_quotations(Quoted) ]),
    arg(1, Position, Start),
    character_count(Stream, End),
    (   Term == end_of_file, at_end_of_stream(Stream)
    ->  Item = end
    ;   Quoted \== []
    ->  Item = error("syntax error: {log} has no quasi quotations", Start)
    ;   name_variables(Names),
        b_setval(written_variables, Names),
        max_nesting(Depth),
        tree(Position, Term, Depth, Tree),
        classify(Tree, Start, End, Item),
        ( Operators == open -> declare_operators(Term, Module) ; true )
    ).

name_variables([]).
name_variables([Name=Variable|Names]) :- put_attr(Variable, reader, Name), name_variables(Names).

attr_unify_hook(_, _).

% A `_` is named after its offset, with as many leading zeros as keep it from a written name.
blank_name(Prefix, Offset, Name) :-
    atom_concat(Prefix, Offset, Tried),
    b_getval(written_variables, Names),
    (   memberchk(Tried=_, Names)
    ->  atom_concat(Prefix, 0, Longer),
        blank_name(Longer, Offset, Name)
    ;   Name = Tried
    ).

classify(t(app, :-, [Head, Body], _, _), Start, End, clause(Head, Body, Start, End)) :- !.
classify(t(app, Neck, [Goal], _, _), Start, End, directive(Goal, Start, End)) :-
    memberchk(Neck, [:-, ?-]), !.
classify(Head, Start, End, clause(Head, t(atom, true, [], End, End), Start, End)).

% An operator declaration changes how the rest is read, and runs nothing.
declare_operators(Term, Module) :-
    (   ground(Term),
        ( Term = (:- prolog_call(op(Priority, Type, Names))) ; Term = (:- op(Priority, Type, Names)) ),
        ( is_list(Names) -> List = Names ; List = [Names] ),
        all_atoms(List)
    ->  catch(op(Priority, Type, Module:List), error(_, _), true)
    ;   true
    ).

all_atoms([]).
all_atoms([Atom|Atoms]) :- atom(Atom), all_atoms(Atoms).

unreadable(error(syntax_error(What), Where), From, error(Message, Offset)) :- !,
    ( Where = stream(_, _, _, At) -> Offset is max(At, From) ; Offset = From ),
    syntax_words(What, Words),
    format(string(Message), 'syntax error: ~w', [Words]).
unreadable(too_deep(Offset), _, error(Message, Offset)) :- !, too_deep(Message).
unreadable(error(resource_error(_), _), From, error(Message, From)) :- !, too_deep(Message).
unreadable(error(Formal, _), From, error(Message, From)) :-
    format(string(Message), 'syntax error: ~q', [Formal]).

too_deep(Message) :-
    max_nesting(Limit),
    format(string(Message), 'this term nests deeper than the limit of ~d levels', [Limit]).

syntax_words(end_of_file, "the text ends inside a clause; is a full stop missing?") :- !.
syntax_words(operator_expected, "operator expected; is `&`, a comma or a full stop missing?") :- !.
syntax_words(cannot_start_term, "no term can start here; do the brackets match?") :- !.
syntax_words(operator_balance, "an operator lacks an operand") :- !.
syntax_words(What, Words) :-
    functor(What, Name, _),
    atomic_list_concat(Parts, '_', Name),
    atomic_list_concat(Parts, ' ', Words).

%!  tree(+Position, +Term, +Depth, -Tree) is det.
tree(Position, _, 0, _) :- !,
    arg(1, Position, Start),
    throw(too_deep(Start)).
tree(parentheses_term_position(Start, End, Inner), Term, Depth, Tree) :- !,
    tree(Inner, Term, Depth, t(Kind, Name, Args, _, _)),
    Tree = t(Kind, Name, Args, Start, End).
tree(term_position(_, _, _, _, [Left, Right]), Term, Depth, Tree) :-
    compound_name_arity(Term, Operator, 2),
    memberchk(Operator, [&, or]), !,
    Below is Depth - 1,
    chain(term_position(_, _, _, _, [Left, Right]), Term, Operator, Below, Trees),
    length(Trees, Count),
    balanced(Count, Operator, Tree, Trees, []).
tree(Position, Term, Depth, t(Kind, Name, Args, Start, End)) :-
    arg(1, Position, Start),
    arg(2, Position, End),
    Below is Depth - 1,
    (   node(Position, Term, Below, Kind, Name, Args)
    ->  true
    ;   Kind = other, Args = [], other(Term, Name)
    ).

node(Start-_, Variable, _, var, Name, []) :- var(Variable), !,
    (   get_attr(Variable, reader, Name)
    ->  true
    ;   blank_name('_Any', Start, Name)
    ).
node(_, [], _, list, '', []) :- !.
node(_, Atom, _, atom, Atom, []) :- atom(Atom), !.
node(_, String, _, str, Name, []) :- string(String), !, atom_string(Name, String).
node(_, Integer, _, int, Name, []) :- integer(Integer), !,
    max_digits(Digits),
    abs(Integer) < 10 ** Digits,
    atom_concat('', Integer, Name).
node(list_position(_, _, Positions, none), List, Depth, list, '', Args) :-
    trees(Positions, List, Depth, Args).
node(brace_term_position(_, _, Position), {Inside}, Depth, set, '', Args) :-
    elements(Position, Inside, Depth, Args).
node(term_position(_, _, _, _, Positions), Term, Depth, Kind, Name, Args) :-
    compound_name_arguments(Term, Functor, Terms),
    atom(Functor),
    Terms \== [],
    \+ memberchk(Functor, ['[|]', {}, '$set']),
    trees(Positions, Terms, Depth, Trees),
    (   Functor == with, Trees = [Rest, Element]
    ->  Kind = set, Name = '', Args = [Element, Rest]
    ;   Kind = app, Name = Functor, Args = Trees
    ).

trees([], [], _, []).
trees([Position|Positions], [Term|Terms], Depth, [Tree|Trees]) :-
    tree(Position, Term, Depth, Tree),
    trees(Positions, Terms, Depth, Trees).

% Prolog drops parentheses, so to {log} the set {(1,2)} is {1,2}, and {(X/A)} is {X/A}.
elements(parentheses_term_position(_, _, Inner), Term, Depth, Trees) :- !,
    elements(Inner, Term, Depth, Trees).
elements(term_position(_, _, _, _, [Left, Right]), (First, Rest), Depth, [Tree|Trees]) :- !,
    tree(Left, First, Depth, Tree),
    elements(Right, Rest, Depth, Trees).
elements(term_position(_, _, _, _, Positions), Last/Rest, Depth, Trees) :- !,
    trees(Positions, [Last, Rest], Depth, Trees).
elements(Position, Last, Depth, [Tree, t(atom, {}, [], End, End)]) :-
    \+ intensional(Last),
    arg(2, Position, End),
    tree(Position, Last, Depth, Tree).

intensional(Term) :- nonvar(Term), Term = (Variable : _), var(Variable).

other(Term, 'a list with a tail') :- Term = [_|_], !.
other({_}, 'a general intensional set') :- !.
other(Term, 'an integer this long') :- integer(Term), !.
other(Term, Name) :- format(atom(Name), '~W', [Term, [quoted(true), max_depth(4)]]).

% A long chain of `&` or `or` becomes a shallow tree, so its length is not a nesting depth.
chain(term_position(_, _, _, _, [Left, Right]), Term, Operator, Depth, [Tree|Trees]) :-
    compound_name_arguments(Term, Operator, [First, Rest]), !,
    tree(Left, First, Depth, Tree),
    chain(Right, Rest, Operator, Depth, Trees).
chain(Position, Term, _, Depth, [Tree]) :-
    tree(Position, Term, Depth, Tree).

balanced(1, _, Tree, [Tree|Rest], Rest) :- !.
balanced(Count, Operator, t(app, Operator, [Left, Right], Start, End), Trees, Rest) :-
    First is Count // 2,
    Second is Count - First,
    balanced(First, Operator, Left, Trees, Middle),
    balanced(Second, Operator, Right, Middle, Rest),
    arg(4, Left, Start),
    arg(5, Right, End).
