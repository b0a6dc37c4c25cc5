% What the failures of fault-tree.lp cost: the repairs, and the lost output.
repair(diesel,7400; switch,650; controller,3900).
repair(sensor(1..2),120; pump(1..3),2850; valve(1..3),430).
#minimize { C,P : fails(P), repair(P,C); 90000 : outage }.
