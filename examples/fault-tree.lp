% A cooling plant. It is down without power, without control, or with two of its three lines out.
part(grid; diesel; switch; sensor(1..2); controller; pump(1..3); valve(1..3)).
{ fails(P) } :- part(P).

no_backup :- fails(diesel).
no_backup :- fails(switch).
line_out(L) :- fails(pump(L)).
line_out(L) :- fails(valve(L)).

outage :- fails(grid), no_backup.
outage :- fails(controller).
outage :- fails(sensor(1)), fails(sensor(2)).
outage :- 2 { line_out(1..3) }.

#show fails/1. #show outage/0.
