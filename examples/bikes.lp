% The bicycles that a shop can build, and their prices.
part(frame,(steel;alu;carbon)). part(wheel,(road;gravel;mtb)).
part(gears,(single;hub;derailleur)). part(brake,(rim;disc)).
extra(rack;lights;fenders;motor;child_seat).
price(carbon,900;alu,300;steel,200;hub,150;derailleur,120;disc,80;motor,1100;rack,40;lights,30;child_seat,70).

{ pick(K,V) : part(K,V) } = 1 :- part(K,_).
{ add(E) } :- extra(E).
:- add(motor), pick(brake,rim).
:- add(motor), pick(gears,single).
:- add(child_seat), not add(rack).
:- add(rack), pick(frame,carbon).
:- pick(wheel,mtb), pick(brake,rim).

#minimize { P,X : pick(_,X), price(X,P); P,X : add(X), price(X,P) }.
#show pick/2. #show add/1.
