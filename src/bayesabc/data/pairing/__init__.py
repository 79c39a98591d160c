"""Which number of an output answers to which observed one, for objects and files alike.

`deciding` finds, from the data and the first runs together, which columns of numbers label the
rows. `reading` turns those into labels, and `matching` then pairs the cells by their labels.
"""
