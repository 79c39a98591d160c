"""A MODFLOW 6 model, calibrated from a study file."""
