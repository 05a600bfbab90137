# A common plot quality, plus each agent's taste.
common: 0.5          # weight of the quality that all agree on
