"""The steps of the workflow. Each loads, calls one function and saves."""

from bns import environment

environment.prepare()
