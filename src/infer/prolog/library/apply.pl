:- module(apply, [
    include/3, exclude/3, partition/4, maplist/2, maplist/3, maplist/4, maplist/5, convlist/3,
    foldl/4, foldl/5, foldl/6, foldl/7, foldl_noinit/3, scanl/4, scanl/5
]).

include(Test, List, Passing) :- partition(Test, List, Passing, _).
exclude(Test, List, Failing) :- partition(Test, List, _, Failing).
partition(_, [], [], []).
partition(Test, [Item|List], Passing, Failing) :-
    ( call(Test, Item), Passing-Failing = [Item|Yes]-No ; \+ call(Test, Item), Passing-Failing = Yes-[Item|No] ),
    partition(Test, List, Yes, No).

maplist(_, []).
maplist(Goal, [A|As]) :- call(Goal, A), maplist(Goal, As).
maplist(_, [], []).
maplist(Goal, [A|As], [B|Bs]) :- call(Goal, A, B), maplist(Goal, As, Bs).
maplist(_, [], [], []).
maplist(Goal, [A|As], [B|Bs], [C|Cs]) :- call(Goal, A, B, C), maplist(Goal, As, Bs, Cs).
maplist(_, [], [], [], []).
maplist(Goal, [A|As], [B|Bs], [C|Cs], [D|Ds]) :- call(Goal, A, B, C, D), maplist(Goal, As, Bs, Cs, Ds).
convlist(_, [], []).
convlist(Goal, [A|As], Converted) :-
    ( call(Goal, A, B), Converted = [B|Bs] ; \+ call(Goal, A, _), Converted = Bs ), convlist(Goal, As, Bs).

foldl(_, [], Value, Value).
foldl(Goal, [A|As], Before, Value) :- call(Goal, A, Before, After), foldl(Goal, As, After, Value).
foldl(_, [], [], Value, Value).
foldl(Goal, [A|As], [B|Bs], Before, Value) :- call(Goal, A, B, Before, After), foldl(Goal, As, Bs, After, Value).
foldl(_, [], [], [], Value, Value).
foldl(Goal, [A|As], [B|Bs], [C|Cs], Before, Value) :-
    call(Goal, A, B, C, Before, After), foldl(Goal, As, Bs, Cs, After, Value).
foldl(_, [], [], [], [], Value, Value).
foldl(Goal, [A|As], [B|Bs], [C|Cs], [D|Ds], Before, Value) :-
    call(Goal, A, B, C, D, Before, After), foldl(Goal, As, Bs, Cs, Ds, After, Value).
foldl_noinit(_, [], []).
foldl_noinit(Goal, [First|List], Value) :- foldl(Goal, List, First, Value).
% As in ProbLog, the values leave out the first.
scanl(_, [], _, []).
scanl(Goal, [A|As], Before, [After|Values]) :- call(Goal, A, Before, After), scanl(Goal, As, After, Values).
scanl(_, [], [], _, []).
scanl(Goal, [A|As], [B|Bs], Before, [After|Values]) :-
    call(Goal, A, B, Before, After), scanl(Goal, As, Bs, After, Values).
