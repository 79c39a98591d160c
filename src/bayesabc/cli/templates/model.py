"""Draws 50 normal values, and prints their mean and sd. Usage: model.py MU SIGMA SEED"""

import random
import statistics
import sys

if __name__ == "__main__":
    mu, sigma = map(float, sys.argv[1:3])
    random.seed(int(sys.argv[3]))
    data = [random.gauss(mu, sigma) for _ in range(50)]
    print(statistics.mean(data), statistics.stdev(data))
