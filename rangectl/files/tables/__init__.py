"""The table reader, which works from the numbers outwards.

`blocks` finds the rectangles of numbers. `header` and `titles` read the text around them, and
`layout` joins them into long tables. `roles` lists what the columns could be, `weighing` takes a
clear winner or refuses, and `lab_table` makes the scan. `reader` is the way in.
"""
