"""Files or the portal to counts. Nothing here knows of models."""
