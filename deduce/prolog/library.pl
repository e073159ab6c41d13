% The library of `{ }` goals. It is read only for a grammar that calls something which is not built in.
% A grammar's own clauses take the place of these, but not in the calls that the library itself makes.

% Control

once(G) :- call(G), !.
ignore(G) :- ( call(G) -> true ; true ).
not(G) :- \+ call(G).
forall(Condition, Action) :- \+ ( call(Condition), \+ call(Action) ).
'^'(_, G) :- call(G).
'{}'(G) :- call(G).
apply(G, Arguments) :- '$extended'(G, Arguments, H), call(H).
otherwise.
repeat.
repeat :- repeat.

% Lambda expressions, such as [X]>>(X > 0). Each call is made on a copy, but for the variables in Free/[X]>>G.
>>(Parameters, G, A) :- '$lambda'(Parameters, G, [A]).
>>(Parameters, G, A, B) :- '$lambda'(Parameters, G, [A, B]).
>>(Parameters, G, A, B, C) :- '$lambda'(Parameters, G, [A, B, C]).
'$lambda'(Parameters, G, Values) :-
    ( Parameters = Free / List -> true ; List = Parameters ),
    copy_term(Free - List - G, Free - Own - H), append(Own, More, Values), apply(H, More).

'$extended'(G, More, H) :- G =.. Parts, append(Parts, More, All), H =.. All.

% All solutions

findall(T, G, List, Tail) :- findall(T, call(G), Found), append(Found, Tail, List).

bagof(T, G, List) :-
    '$quantified'(G, T, Goal, Bound), term_variables(Bound, Own), term_variables(Own - Goal, All),
    append(Own, Free, All),
    findall(Free - T, call(Goal), Pairs), keysort(Pairs, Sorted), '$bag'(Sorted, Free, List).

setof(T, G, Set) :- bagof(T, G, List), sort(List, Set).

'$quantified'(G, Bound, Goal, All) :-
    ( nonvar(G), G = V ^ H -> '$quantified'(H, V - Bound, Goal, All) ; Goal = G, All = Bound ).

'$bag'([Key - T | Pairs], Free, List) :-
    '$same_key'(Pairs, Key, Ts, Rest), ( Free = Key, List = [T | Ts] ; '$bag'(Rest, Free, List) ).

'$same_key'([K - T | Pairs], Key, [T | Ts], Rest) :- K =@= Key, !, K = Key, '$same_key'(Pairs, Key, Ts, Rest).
'$same_key'(Rest, _, [], Rest).

aggregate_all(count, G, N) :- !, findall(x, call(G), Xs), length(Xs, N).
aggregate_all(sum(X), G, N) :- !, findall(X, call(G), Xs), sum_list(Xs, N).
aggregate_all(max(X), G, N) :- !, findall(X, call(G), Xs), '$extreme'(Xs, max_list, max_member, N).
aggregate_all(min(X), G, N) :- !, findall(X, call(G), Xs), '$extreme'(Xs, min_list, min_member, N).
aggregate_all(bag(X), G, Xs) :- !, findall(X, call(G), Xs).
aggregate_all(set(X), G, Set) :- !, findall(X, call(G), Xs), sort(Xs, Set).
aggregate_all(Other, _, _) :- throw(not_supported(aggregate_all(Other))).

'$extreme'(Xs, Numeric, _, N) :- call(Numeric, Xs, M), !, N = M.
'$extreme'(Xs, _, General, N) :- call(General, N, Xs).

% Terms

copy_term(T, Copy) :- findall(T, true, [Copy]).
callable(T) :- ( atom(T) -> true ; compound(T) ).
A \=@= B :- \+ A =@= B.
unify_with_occurs_check(T, T).
subsumes_term(General, Special) :- \+ \+ ( copy_term(Special, Before), General = Special, Before =@= Special ).
compound_name_arguments(T, Name, Arguments) :- T =.. [Name | Arguments], compound(T).

numbervars(T, From, To) :- term_variables(T, Variables), '$number'(Variables, From, To).
'$number'([], N, N).
'$number'(['$VAR'(N) | Variables], N, To) :- M is N + 1, '$number'(Variables, M, To).

% Lists. The first four are built in, and these clauses serve where a list's end is still open.

member(X, [X | _]).
member(X, [_ | Xs]) :- member(X, Xs).

append([], Ys, Ys).
append([X | Xs], Ys, [X | Zs]) :- append(Xs, Ys, Zs).

length(Xs, N) :- '$count'(Xs, 0, N).
'$count'([], N, N).
'$count'([_ | Xs], Before, N) :- After is Before + 1, '$count'(Xs, After, N).

reverse(Xs, Ys) :- same_length(Xs, Ys), reverse(Xs, Ys).

memberchk(X, Xs) :- member(X, Xs), !.

append([], []).
append([Xs | Lists], All) :- append(Xs, Rest, All), append(Lists, Rest).

prefix(Front, Whole) :- append(Front, _, Whole).

same_length([], []).
same_length([_ | Xs], [_ | Ys]) :- same_length(Xs, Ys).

nth0(N, Xs, X) :- '$nth'(0, N, Xs, X, _).
nth1(N, Xs, X) :- '$nth'(1, N, Xs, X, _).
nth0(N, Xs, X, Rest) :- '$nth'(0, N, Xs, X, Rest).
nth1(N, Xs, X, Rest) :- '$nth'(1, N, Xs, X, Rest).
'$nth'(N, N, [X | Xs], X, Xs).
'$nth'(At, N, [Y | Xs], X, [Y | Rest]) :- ( var(N) -> true ; At < N ), Next is At + 1, '$nth'(Next, N, Xs, X, Rest).

last([X], X).
last([_ | Xs], X) :- last(Xs, X).

nextto(X, Y, Xs) :- append(_, [X, Y | _], Xs).

select(X, [X | Xs], Xs).
select(X, [Y | Xs], [Y | Rest]) :- select(X, Xs, Rest).

select(X, [X | Xs], Y, [Y | Xs]).
select(X, [Z | Xs], Y, [Z | Ys]) :- select(X, Xs, Y, Ys).

selectchk(X, Xs, Rest) :- select(X, Xs, Others), !, Rest = Others.

permutation(Xs, Ys) :- same_length(Xs, Ys), '$permuted'(Xs, Ys).
'$permuted'([], []).
'$permuted'(Xs, [Y | Ys]) :- select(Y, Xs, Rest), '$permuted'(Rest, Ys).

delete([], _, []).
delete([X | Xs], Y, Kept) :- ( X \= Y -> Kept = [X | Rest] ; Kept = Rest ), delete(Xs, Y, Rest).

subtract([], _, []).
subtract([X | Xs], Ys, Kept) :- ( memberchk(X, Ys) -> Kept = Rest ; Kept = [X | Rest] ), subtract(Xs, Ys, Rest).

intersection([], _, []).
intersection([X | Xs], Ys, Both) :- ( memberchk(X, Ys) -> Both = [X | Rest] ; Both = Rest ), intersection(Xs, Ys, Rest).

union(Xs, Ys, All) :- subtract(Xs, Ys, Own), append(Own, Ys, All).

subset([], _).
subset([X | Xs], Ys) :- memberchk(X, Ys), subset(Xs, Ys).

list_to_set(Xs, Set) :- '$first_times'(Xs, [], Set).
'$first_times'([], _, []).
'$first_times'([X | Xs], Seen, Set) :-
    ( member(Y, Seen), Y == X -> Set = Rest ; Set = [X | Rest] ), '$first_times'(Xs, [X | Seen], Rest).

is_set(Xs) :- is_list(Xs), sort(Xs, Set), same_length(Xs, Set).

flatten(Nested, Flat) :- '$leaves'(Nested, Leaves, []), Flat = Leaves.
'$leaves'(T, Leaves, Rest) :-
    (   T == [] -> Leaves = Rest
    ;   nonvar(T), T = [X | Xs] -> '$leaves'(X, Leaves, Between), '$leaves'(Xs, Between, Rest)
    ;   Leaves = [T | Rest]
    ).

numlist(Low, High, Ns) :- High >= Low, findall(N, between(Low, High, N), Ns).

sum_list(Ns, Sum) :- '$fold'(Ns, +, 0, Sum).
sumlist(Ns, Sum) :- sum_list(Ns, Sum).
max_list([N | Ns], Max) :- First is N, '$fold'(Ns, max, First, Max).
min_list([N | Ns], Min) :- First is N, '$fold'(Ns, min, First, Min).
'$fold'([], _, Value, Value).
'$fold'([N | Ns], F, Before, Value) :- E =.. [F, Before, N], After is E, '$fold'(Ns, F, After, Value).

max_member(Max, Xs) :- sort(0, @>=, Xs, [Max | _]).
min_member(Min, Xs) :- msort(Xs, [Min | _]).

sort(Xs, Sorted) :- sort(0, @<, Xs, Sorted).
msort(Xs, Sorted) :- sort(0, @=<, Xs, Sorted).
keysort(Pairs, Sorted) :- sort(1, @=<, Pairs, Sorted).

predsort(Compare, Xs, Sorted) :- foldl('$insert'(Compare), Xs, [], Result), !, Sorted = Result.
'$insert'(_, X, [], [X]).
'$insert'(Compare, X, [Y | Ys], Zs) :-
    call(Compare, Order, Y, X),
    ( Order == (=) -> Zs = [Y | Ys] ; Order == (>) -> Zs = [X, Y | Ys] ; Zs = [Y | Rest], '$insert'(Compare, X, Ys, Rest) ).

pairs_keys_values([], [], []).
pairs_keys_values([K - V | Pairs], [K | Ks], [V | Vs]) :- pairs_keys_values(Pairs, Ks, Vs).
pairs_keys(Pairs, Ks) :- pairs_keys_values(Pairs, Ks, _).
pairs_values(Pairs, Vs) :- pairs_keys_values(Pairs, _, Vs).

maplist(_, []).
maplist(G, [A | As]) :- call(G, A), maplist(G, As).
maplist(_, [], []).
maplist(G, [A | As], [B | Bs]) :- call(G, A, B), maplist(G, As, Bs).
maplist(_, [], [], []).
maplist(G, [A | As], [B | Bs], [C | Cs]) :- call(G, A, B, C), maplist(G, As, Bs, Cs).
maplist(_, [], [], [], []).
maplist(G, [A | As], [B | Bs], [C | Cs], [D | Ds]) :- call(G, A, B, C, D), maplist(G, As, Bs, Cs, Ds).

foldl(_, [], Value, Value).
foldl(G, [A | As], Before, Value) :- call(G, A, Before, After), foldl(G, As, After, Value).
foldl(_, [], [], Value, Value).
foldl(G, [A | As], [B | Bs], Before, Value) :- call(G, A, B, Before, After), foldl(G, As, Bs, After, Value).

include(G, Xs, Kept) :- partition(G, Xs, Kept, _).
exclude(G, Xs, Kept) :- partition(G, Xs, _, Kept).
partition(_, [], [], []).
partition(G, [X | Xs], In, Out) :-
    ( call(G, X) -> In = [X | Ins], Out = Outs ; In = Ins, Out = [X | Outs] ), partition(G, Xs, Ins, Outs).

% Text. A string is an atom.

concat_atom(Parts, Atom) :- atomic_list_concat(Parts, Atom).
concat_atom(Parts, Separator, Atom) :- atomic_list_concat(Parts, Separator, Atom).
atomics_to_string(Parts, String) :- atomic_list_concat(Parts, String).
string_concat(A, B, C) :- atom_concat(A, B, C).
string_chars(String, Cs) :- '$text'(String, Atom), atom_chars(Atom, Cs).
string_codes(String, Cs) :- '$text'(String, Atom), atom_codes(Atom, Cs).
string_length(String, N) :- '$text'(String, Atom), atom_length(Atom, N).
string_lower(String, Lower) :- '$text'(String, Atom), downcase_atom(Atom, Lower).
string_upper(String, Upper) :- '$text'(String, Atom), upcase_atom(Atom, Upper).
sub_string(String, Before, Length, After, Part) :- sub_atom(String, Before, Length, After, Part).
text_to_string(Text, String) :- '$text'(Text, Atom), atom_concat(Atom, '', String).
atom_string(A, S) :- ( nonvar(A) -> text_to_string(A, S) ; text_to_string(S, A) ).
string_to_atom(S, A) :- atom_string(S, A).
number_string(N, S) :- '$text'(S, Atom), atom_number(Atom, N).
'$text'(Text, Atom) :- ( is_list(Text) -> atom_codes(Atom, Text) ; Atom = Text ).

is_digit(C) :- code_type(C, digit).
is_alpha(C) :- code_type(C, csym).
is_alnum(C) :- code_type(C, alnum).
is_space(C) :- code_type(C, space).
is_white(C) :- code_type(C, white).
is_upper(C) :- code_type(C, upper).
is_lower(C) :- code_type(C, lower).
is_punct(C) :- code_type(C, punct).

% Printing to the terminal succeeds, and prints nothing.

format(Sink, Template, Values) :-
    (   compound(Sink), Sink =.. [Kind, Result]
    ->  ( is_list(Values) -> List = Values ; List = [Values] ),
        '$formatted'(Template, List, Atom), '$sink'(Kind, Atom, Result)
    ;   '$terminal'(Sink)
    ).
'$sink'(atom, Atom, Atom).
'$sink'(string, Atom, Atom).
'$sink'(codes, Atom, Cs) :- atom_codes(Atom, Cs).
'$sink'(chars, Atom, Cs) :- atom_chars(Atom, Cs).

write(Stream, _) :- '$terminal'(Stream).
writeln(Stream, _) :- '$terminal'(Stream).
writeq(Stream, _) :- '$terminal'(Stream).
nl(Stream) :- '$terminal'(Stream).
'$terminal'(Stream) :- ( atom(Stream), memberchk(Stream, [user_output, user_error]) -> true ; '$to_a_file' ).

% Grammar rules as goals

phrase(Body, Words) :- phrase(Body, Words, []).
phrase(Body, S0, S) :- ( var(Body) -> call(Body) ; '$goal_of'(Body, A, B, Goal), A = S0, B = S, call(Goal) ).

'$goal_of'(Body, S0, S, phrase(Body, S0, S)) :- var(Body), !.
'$goal_of'((A, B), S0, S, (G, H)) :- !, '$goal_of'(A, S0, S1, G), '$goal_of'(B, S1, S, H).
'$goal_of'((A -> B), S0, S, (G -> H)) :- !, '$goal_of'(A, S0, S1, G), '$goal_of'(B, S1, S, H).
'$goal_of'((A *-> B), S0, S, (G *-> H)) :- !, '$goal_of'(A, S0, S1, G), '$goal_of'(B, S1, S, H).
'$goal_of'((A ; B), S0, S, (G ; H)) :- !, '$goal_of'(A, S0, S, G), '$goal_of'(B, S0, S, H).
'$goal_of'((A | B), S0, S, G) :- !, '$goal_of'((A ; B), S0, S, G).
'$goal_of'(\+ A, S0, S, (\+ G, S0 = S)) :- !, '$goal_of'(A, S0, _, G).
'$goal_of'({G}, S0, S, (G, S0 = S)) :- !.
'$goal_of'(!, S0, S, (!, S0 = S)) :- !.
'$goal_of'(Words, S0, S, S0 = List) :- is_list(Words), !, append(Words, S, List).
'$goal_of'(Nonterminal, S0, S, G) :- '$extended'(Nonterminal, [S0, S], G).

% '$consumed'(Before, After, Words): a goal that was given Before and left After has read Words.
'$consumed'(S0, S, Words) :- is_list(S0), !, ( append(Words, S, S0) *-> true ; '$put_back' ).
'$consumed'(S0, S, []) :- S0 == S, !.
'$consumed'(S0, S, [W | Words]) :- ( var(S0) -> '$put_back' ; S0 = [W | S1] ), '$consumed'(S1, S, Words).
