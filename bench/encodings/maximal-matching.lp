% Matchings to which no edge can be added.
{ match(V,W) } :- edge(V,W).
:- vertex(V), 2 { match(V,W); match(W,V) }.
matched(V; W) :- match(V,W).
:- edge(V,W), not matched(V), not matched(W).
#show match/2.
