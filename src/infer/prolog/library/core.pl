% What every program has beside the built-in predicates, and what the libraries share.
:- module(core, [possible/1, subquery/2, subquery/3, subquery/5, subsumes_term/2, subsumes_chk/2]).

% holding(Solutions, List): List has those of the Answer-Item pairs whose answers hold. Tabling makes one atom
% of equal lists, so counting n uncertain solutions takes n^2 steps and not 2^n.
holding([], []).
holding([Answer-Item|Solutions], [Item|Items]) :- holds(Answer), holding(Solutions, Items).
holding([Answer-_|Solutions], Items) :- fails(Answer), holding(Solutions, Items).
first_holding([Answer-Item|_], Item) :- holds(Answer).
first_holding([Answer-_|Solutions], Item) :- fails(Answer), first_holding(Solutions, Item).

possible(Goal) :- candidates(Goal, Goal, Instances), member(Goal, Instances).

subquery(Goal, Probability) :- subquery(Goal, Probability, []).
subquery(Goal, Probability, Evidence) :- probabilities(Goal, Evidence, Pairs), member(Goal-Probability, Pairs).
subquery(Goal, Probability, Evidence, Semiring, _) :-
    ( memberchk(Semiring, ["prob", "logprob", prob, logprob]) -> true
    ; error('subquery/5 has only the semirings "prob" and "logprob"') ),
    subquery(Goal, Probability, Evidence).

subsumes_term(General, Specific) :-
    copy_term(Specific, Before), numbervars(Before, 0, _),
    \+ \+ (General = Specific, numbervars(Specific, 0, _), Specific == Before).
subsumes_chk(General, Specific) :- subsumes_term(General, Specific).
