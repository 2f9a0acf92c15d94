"""The rates behind the counts: how they persist and spread, and which of them move together."""
