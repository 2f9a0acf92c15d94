"""Posterior draws to labelled results."""
