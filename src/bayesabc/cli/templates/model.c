/* Draws 50 normal values, and prints their mean and sd. Usage: model MU SIGMA SEED */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

enum { SIZE = 50 };

static double normal(void) {
    double radius = sqrt(-2 * log(1 - drand48()));
    return radius * cos(2 * M_PI * drand48());
}

int main(int count, char **arguments) {
    if (count != 4) {
        fprintf(stderr, "usage: %s MU SIGMA SEED\n", arguments[0]);
        return 1;
    }
    double mu = atof(arguments[1]), sigma = atof(arguments[2]), sum = 0, squares = 0;
    srand48(atol(arguments[3]));
    for (int i = 0; i < SIZE; i++) {
        double value = mu + sigma * normal();
        sum += value;
        squares += value * value;
    }
    printf("%.17g %.17g\n", sum / SIZE, sqrt((squares - sum * sum / SIZE) / (SIZE - 1)));
    return 0;
}
