"""`noise="auto"`: its intervals on made-up data, and its forecasts of real records."""
