"""Surrogates as users meet them: their cards, their keys in a plant file, and the ones that ship."""
