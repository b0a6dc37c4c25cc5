:- module(cut, [cut/1, cut/2]).

% cut(rule(A)) takes the answers of rule(Index, A) for the least Index that has any.
cut(Goal) :- cut(Goal, _).
cut(Goal, Index) :-
    Goal =.. [Name|Arguments], Indexed =.. [Name, Rank|Arguments],
    candidates(Rank, clause(Indexed, _), Ranks), sort(Ranks, Ascending), first_rank(Ascending, Rank, Indexed),
    Index = Rank.
first_rank([Least|Ranks], Rank, Goal) :-
    ( Rank = Least, call(Goal) ; \+ (Rank = Least, call(Goal)), first_rank(Ranks, Rank, Goal) ).
