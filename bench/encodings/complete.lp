% Complete extensions of an argumentation framework: conflict-free sets that hold just what they defend.
{ in(X) } :- arg(X).
defeated(X) :- in(Y), att(Y,X).
undefended(X) :- att(Y,X), not defeated(Y).
:- in(X), in(Y), att(X,Y).
:- in(X), undefended(X).
:- arg(X), not in(X), not undefended(X).
#show in/1.
