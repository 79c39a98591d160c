"""Log evidences and Bayes factors, against exact values."""
