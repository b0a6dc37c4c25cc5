% Largest cuts.
{ left(V) } :- vertex(V).
cut(V,W) :- edge(V,W), left(V), not left(W).
cut(V,W) :- edge(V,W), left(W), not left(V).
#maximize { 1,V,W : cut(V,W) }.
#show left/1.
