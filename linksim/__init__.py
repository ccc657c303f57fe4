"""A simulated slow link. One model runs either in real time, as a TCP relay, or in virtual time."""

from .end import End
from .profiles import PROFILES, Drops, Profile
from .relay import Relay
from .virtual import VirtualLink

__all__ = ["PROFILES", "Drops", "End", "Profile", "Relay", "VirtualLink"]
