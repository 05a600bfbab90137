# Each likes her best plots under spatial.
p: 0.2               # share of the plots that an agent likes
noise: 0.2           # weight of private whim
