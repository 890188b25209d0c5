"""Measuring a fit: profiles, slope and aspect, and volumes."""

from rbfgui.measuring.profiles import Profile, profile_chart, profile_of, write_profile
from rbfgui.measuring.slopes import slope_and_aspect
from rbfgui.measuring.volumes import Volumes, volumes_of

__all__ = [
    "Profile",
    "Volumes",
    "profile_chart",
    "profile_of",
    "slope_and_aspect",
    "volumes_of",
    "write_profile",
]
