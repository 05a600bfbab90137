# Any two plots are adjacent with equal chance.
degree: 3.0          # mean number of neighbours
