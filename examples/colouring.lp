% Proper colourings with k colours.
#const k = 3.
{ paint(V,1..k) } = 1 :- vertex(V).
:- paint(V,C), paint(W,C), edge(V,W).
#show paint/2.
