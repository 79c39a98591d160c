"""Emulators of a random simulator, which tell its noise from their own doubt.

Both rest on `gp/shared.py`. `joint.py` learns the noise's covariance, and is most exact near some
given outputs. `cells.py` takes each output alone, and is most exact near some given points.
"""
