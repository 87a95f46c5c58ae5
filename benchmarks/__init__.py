"""Speed, as ratios to a baseline measured in the same run. docs/speed.md has the figures."""

from bns import environment

environment.prepare()
