% Assignments to the existential variables under which a DNF holds for all universal ones, by saturation.
{ true(X) } :- exists(X).
false(X) :- exists(X), not true(X).
true(Y) | false(Y) :- forall(Y).
holds :- term(T), true(X) : pos(T,X); false(X) : neg(T,X).
true(Y) :- holds, forall(Y).
false(Y) :- holds, forall(Y).
:- not holds.
#show true/1.
