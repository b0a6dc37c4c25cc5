% The states of a network in which power reaches the clinic. Weigh them with links.txt.
link(plant,north). link(plant,south). link(north,south).
link(north,mill).  link(south,dam).   link(mill,dam).
link(mill,clinic). link(dam,clinic).

{ up(X,Y) } :- link(X,Y).

powered(plant).
powered(Y) :- powered(X), up(X,Y).
powered(X) :- powered(Y), up(X,Y).
:- not powered(clinic).

#show up/2.
