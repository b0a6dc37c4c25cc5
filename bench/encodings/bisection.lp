% Smallest cuts into two halves.
size(N) :- N = #count { V : vertex(V) }.
{ left(V) : vertex(V) } = N/2 :- size(N).
cut(V,W) :- edge(V,W), left(V), not left(W).
cut(V,W) :- edge(V,W), left(W), not left(V).
#minimize { 1,V,W : cut(V,W) }.
#show left/1.
