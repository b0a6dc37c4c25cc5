% Plans that take a robot from the first vertex to the last; at each step it moves or waits.
#const horizon = 10.
step(1..horizon).
road(V,W; W,V) :- edge(V,W).
at(1,0).
{ move(V,W,T) : road(V,W) } 1 :- step(T).
:- move(V,_,T), not at(V,T-1).
moved(T) :- move(_,_,T).
at(W,T) :- move(_,W,T).
at(V,T) :- at(V,T-1), not moved(T), step(T).
goal(V) :- V = #max { W : vertex(W) }.
:- goal(V), not at(V,horizon).
#show move/3.
