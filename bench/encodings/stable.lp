% Stable extensions of an argumentation framework.
in(X) :- arg(X), not out(X).
out(X) :- arg(X), not in(X).
defeated(X) :- in(Y), att(Y,X).
:- in(X), in(Y), att(X,Y).
:- out(X), not defeated(X).
#show in/1.
