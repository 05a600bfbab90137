# Each weighs the centre, the view and level ground.
noise: 0.2           # weight of private whim
