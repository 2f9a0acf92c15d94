"""Counts to posterior draws. No files and no plots."""
