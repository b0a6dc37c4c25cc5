:- module(lists, [
    member/2, memberchk/2, append/2, append/3, prefix/2, select/3, select/4, selectchk/3, selectchk/4, nextto/3,
    delete/3, nth0/3, nth1/3, nth0/4, nth1/4, last/2, proper_length/2, same_length/2, reverse/2, permutation/2,
    flatten/2, max_member/2, min_member/2, sum_list/2, max_list/2, min_list/2, numlist/3, is_set/1,
    list_to_set/2, intersection/3, union/3, subset/2, subtract/3, enum_groups/3, enum_groups/4,
    select_uniform/4, select_weighted/4, select_weighted/5
]).

memberchk(Item, List) :- ( member(Item, List) -> true ).

append([], Back, Back).
append([Item|Front], Back, [Item|Whole]) :- append(Front, Back, Whole).
append([], []).
append([List|Lists], Whole) :- append(Lists, Back), append(List, Back, Whole).
prefix(Front, Whole) :- append(Front, _, Whole).
last(List, Item) :- reverse(List, [Item|_]).
nextto(Left, Right, List) :- append(_, [Left, Right|_], List).

select(Item, [Item|Rest], Rest).
select(Item, [Other|List], [Other|Rest]) :- select(Item, List, Rest).
select(Old, [Old|Rest], New, [New|Rest]).
select(Old, [Other|Olds], New, [Other|News]) :- select(Old, Olds, New, News).
selectchk(Item, List, Rest) :- ( select(Item, List, Found) -> Rest = Found ).
selectchk(Old, Olds, New, News) :- ( select(Old, Olds, New, Found) -> News = Found ).
delete([], _, []).
delete([Item|List], Unwanted, Kept) :-
    ( Item \= Unwanted -> Kept = [Item|Rest] ; Kept = Rest ), delete(List, Unwanted, Rest).

nth0(Index, List, Item) :- item_at(List, 0, Index, Item).
nth1(Index, List, Item) :- item_at(List, 1, Index, Item).
item_at([Item|_], Index, Index, Item).
item_at([_|List], Here, Index, Item) :-
    ( var(Index) ; nonvar(Index), Here < Index ), Next is Here + 1, item_at(List, Next, Index, Item).
nth0(Index, List, Item, Rest) :- taken_at(List, 0, Index, Item, Rest).
nth1(Index, List, Item, Rest) :- taken_at(List, 1, Index, Item, Rest).
taken_at([Item|Rest], Index, Index, Item, Rest).
taken_at([Other|List], Here, Index, Item, [Other|Rest]) :-
    ( var(Index) ; nonvar(Index), Here < Index ), Next is Here + 1, taken_at(List, Next, Index, Item, Rest).

proper_length(List, Length) :- is_list(List), length(List, Length).
same_length([], []).
same_length([_|Left], [_|Right]) :- same_length(Left, Right).
reverse(List, Reversed) :- is_list(List), onto(List, [], Reversed).
reverse(List, Reversed) :- \+ is_list(List), same_length(List, Reversed), onto(List, [], Reversed).
onto([], Stack, Stack).
onto([Item|List], Stack, Reversed) :- onto(List, [Item|Stack], Reversed).
permutation(List, Permuted) :- same_length(List, Permuted), drawn(Permuted, List).
drawn([], []).
drawn([Item|Permuted], List) :- select(Item, List, Rest), drawn(Permuted, Rest).
flatten(Tree, Leaves) :- leaves(Tree, [], Leaves).
leaves(Tree, After, Leaves) :-
    ( var(Tree) -> Leaves = [Tree|After]
    ; Tree = [] -> Leaves = After
    ; Tree = [First|Rest] -> leaves(Rest, After, Later), leaves(First, Later, Leaves)
    ; Leaves = [Tree|After] ).

sum_list(Numbers, Sum) :- combined(Numbers, +, 0, Sum).
max_list([First|Numbers], Greatest) :- combined(Numbers, max, First, Greatest).
min_list([First|Numbers], Least) :- combined(Numbers, min, First, Least).
combined([], _, Value, Value).
combined([Number|Numbers], Function, Before, Value) :-
    Step =.. [Function, Before, Number], After is Step, combined(Numbers, Function, After, Value).
% ProbLog has the list first, and other Prologs have it second.
max_member(Left, Right) :- list_and_item(Left, Right, List, Item), msort(List, Sorted), last(Sorted, Item).
min_member(Left, Right) :- list_and_item(Left, Right, List, Item), msort(List, [Item|_]).
list_and_item(Left, Right, List, Item) :-
    ( is_list(Left) -> List-Item = Left-Right ; List-Item = Right-Left ).
numlist(Low, High, Numbers) :- Low =< High, findall(Number, between(Low, High, Number), Numbers).

is_set(List) :- is_list(List), sort(List, Sorted), same_length(List, Sorted).
list_to_set([], []).
list_to_set([Item|List], [Item|Set]) :- delete(List, Item, Others), list_to_set(Others, Set).
intersection([], _, []).
intersection([Item|Left], Right, Both) :-
    ( memberchk(Item, Right) -> Both = [Item|Rest] ; Both = Rest ), intersection(Left, Right, Rest).
subtract([], _, []).
subtract([Item|Left], Right, Only) :-
    ( memberchk(Item, Right) -> Only = Rest ; Only = [Item|Rest] ), subtract(Left, Right, Rest).
union(Left, Right, Either) :- subtract(Left, Right, Only), append(Only, Right, Either).
subset(Part, Whole) :- subtract(Part, Whole, []).

enum_groups(Pairs, Key, Values) :-
    all(Found, member((Found, _), Pairs), Keys), sort(Keys, Distinct), member(Key, Distinct),
    findall(Value, member((Key, Value), Pairs), Values).
enum_groups(Keys, AllValues, Key, Values) :- paired(Keys, AllValues, Pairs), enum_groups(Pairs, Key, Values).
paired([], [], []).
paired([Left|Lefts], [Right|Rights], [(Left, Right)|Pairs]) :- paired(Lefts, Rights, Pairs).

% Calls with the same identifier, weights and values make the same choice.
select_uniform(Id, Values, Value, Rest) :-
    length(Values, Length), Length > 0, Weight is 1 / Length,
    findall(Weight, between(1, Length, _), Weights), select_weighted(Id, Weights, Values, Value, Rest).
select_weighted(Id, Pairs, Value, Rest) :-
    paired(Weights, Values, Pairs), select_weighted(Id, Weights, Values, Value, Rest).
select_weighted(Id, Weights, Values, Value, Rest) :-
    total(Weights, Total), Total > 0, chosen(Id, Weights, Values, Value, Rest).
% A coin for each value decides between it and all later ones.
chosen(Id, [Weight|Weights], [First|Values], Value, Rest) :-
    total(Weights, Later),
    ( Later =:= 0, Value-Rest = First-Values
    ; Later > 0, Value-Rest = First-Values, stops(Weight, Later, Id, Weights, [First|Values])
    ; Later > 0, \+ stops(Weight, Later, Id, Weights, [First|Values]),
      Rest = [First|Others], chosen(Id, Weights, Values, Value, Others) ).
Weight / (Weight + Later) :: stops(Weight, Later, _, _, _).
total([], 0).
total([Weight|Weights], Total) :- total(Weights, Later), Total is Weight + Later.
