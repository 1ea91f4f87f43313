"""The command line, answer checks, and what nbgrader and JupyterHub need for a class."""
