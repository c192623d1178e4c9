"""Write laws for other finite-element codes."""
