:- module(aggregate, [aggregate/5, sum/2, avg/2, min/2, max/2]).

% Each group is collected by itself, so the solutions of the others do not multiply its subsets.
aggregate(Function, Value, Group, Goal, (Group, Result)) :-
    candidates(Group, Goal, Groups), sort(Groups, Distinct), member(Group, Distinct),
    findall(Value, Goal, Values), Values = [_|_], call(Function, Values, Result).

sum(Numbers, Sum) :- sum_list(Numbers, Sum).
avg(Numbers, Mean) :- sum_list(Numbers, Sum), length(Numbers, Length), Mean is Sum / Length.
min(Numbers, Least) :- min_list(Numbers, Least).
max(Numbers, Greatest) :- max_list(Numbers, Greatest).
