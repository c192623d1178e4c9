"""The residual and the Jacobian of a problem, by the element kernel and by FFCx."""
