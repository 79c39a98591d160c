"""The user's data with their labels: laid out, matched and packed. Nothing here knows of ABC."""
