"""The finite-element models of a generic rotor, and the recipe for the surrogates that ship. Not installed.

Lengths are in mm and stresses in MPa.
"""
