"""Patches that keep to their own side of faults and shores, for `partition` and `kriging`.

Each patch lifts what its centre cannot see to a third coordinate, in proportion to the detour that
it takes to get there. Its sites and its weight go by the length of that way, not by the straight
distance. The local fits are then ordinary ones in 3-D. See docs/methods/barriers.md.
"""
