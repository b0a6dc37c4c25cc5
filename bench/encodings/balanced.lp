% Orientations in which the arcs into and out of each vertex differ in number by at most one.
{ arc(V,W); arc(W,V) } = 1 :- edge(V,W).
:- vertex(V), not -1 <= #sum { 1,W : arc(V,W); -1,W : arc(W,V) } <= 1.
#show arc/2.
