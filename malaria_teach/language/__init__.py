"""Typed text becomes expressions. The modules act in this order:

rows      a table -> the two sides, the rate and the label of each row
pasting   text that lost its meaning when it was copied is caught
spelling  Greek, LaTeX and look-alike signs -> plain letters
tokens    plain letters -> numbers, names and signs
parser    tokens -> `terms`, with `readings` to catch text that could mean two things

`writing` goes back from an expression to text, and `odes` makes a table from a paper's equations.
"""
