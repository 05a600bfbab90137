# Equal values; can the friendship graph fit in the map?
plot_density: 0.4    # chance that two plots are adjacent
friend_density: 0.25 # chance that two agents are friends
