"""Plane geometry among barriers: lines such as faults and shores, which nothing may cross.

`lines` checks and saves them, `walls` says where a straight way crosses one, `blocks` finds the
areas that they close off, and `paths` the shortest ways round their corners and tips.
"""
