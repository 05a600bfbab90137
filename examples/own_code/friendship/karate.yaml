# The 34 members of Zachary's karate club, from networkx.
_target_: networkx.karate_club_graph
