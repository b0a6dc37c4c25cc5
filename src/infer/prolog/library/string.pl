:- module(string, [concat/2, join/3, str2lst/2, lst2str/2, str2int/2]).

concat(Parts, Whole) :- joined('', Parts, Whole).
join(Separator, Parts, Whole) :- joined(Separator, Parts, Whole).
str2lst(Text, Characters) :- characters(Text, Characters).
lst2str(Characters, Text) :- joined('', Characters, Text).
str2int(Text, Integer) :- atom_number(Text, Integer), integer(Integer).
