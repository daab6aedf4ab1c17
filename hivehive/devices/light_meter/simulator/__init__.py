"""A simulated Q-Series meter on a pseudo-terminal, with the manners of the real one."""
