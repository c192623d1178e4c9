"""`Law`, the public face, and the analytic and learned laws that wear it."""
