"""Newton's method with its linear solvers, load steps and posterior draws."""
