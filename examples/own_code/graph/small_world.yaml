# A ring with a few shortcuts, from networkx.
_target_: networkx.watts_strogatz_graph
k: 4
p: 0.1
