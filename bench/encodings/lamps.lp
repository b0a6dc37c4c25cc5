% Plans that light a row of lamps. Each step presses one switch, which flips its lamp and those beside it.
#const n = 5.
#const horizon = 10.
lamp(1..n).
step(1..horizon).
{ press(L,T) : lamp(L) } = 1 :- step(T).
flips(L,T) :- press(K,T), lamp(L), |K-L| <= 1.
lit(L,T) :- flips(L,T), not lit(L,T-1).
lit(L,T) :- lit(L,T-1), not flips(L,T), step(T).
:- lamp(L), not lit(L,horizon).
#show press/2.
