% Orientations without a directed cycle: a vertex is placed once all that point to it are.
near(V,W; W,V) :- edge(V,W).
arc(V,W) | arc(W,V) :- edge(V,W).
clear(V,W) :- arc(W,V).
clear(V,W) :- arc(V,W), placed(V).
placed(W) :- vertex(W), clear(V,W) : near(V,W).
:- vertex(V), not placed(V).
#show arc/2.
