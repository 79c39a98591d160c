/* Solves an SIR epidemic. Reads `name = value` lines, and writes out.csv. Usage: model SETTINGS */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

enum { STEPS_A_DAY = 200 };

static double setting(FILE *file, const char *wanted) {
    char line[256], name[64];
    double value;
    rewind(file);
    while (fgets(line, sizeof line, file))
        if (sscanf(line, " %63[^= ] = %lf", name, &value) == 2 && strcmp(name, wanted) == 0)
            return value;
    fprintf(stderr, "the settings have no number for %s\n", wanted);
    exit(1);
}

int main(int count, char **arguments) {
    FILE *settings = count == 2 ? fopen(arguments[1], "r") : NULL;
    FILE *out = settings ? fopen("out.csv", "w") : NULL;
    if (!out) {
        fprintf(stderr, "usage: %s SETTINGS, in a folder where it can write\n", arguments[0]);
        return 1;
    }
    double contact_rate = setting(settings, "contact_rate");
    double days_infectious = setting(settings, "days_infectious");
    double population = setting(settings, "population");
    double infectious = setting(settings, "index_cases");
    double susceptible = population - infectious;
    int days = (int)setting(settings, "days");

    fprintf(out, "date,cases,infectious\n");
    for (int day = 0; day < days; day++) {
        double cases = 0;
        for (int step = 0; step < STEPS_A_DAY; step++) {
            double infected = contact_rate * susceptible * infectious / population / STEPS_A_DAY;
            double recovered = infectious / days_infectious / STEPS_A_DAY;
            susceptible -= infected;
            infectious += infected - recovered;
            cases += infected;
        }
        struct tm date = {.tm_year = 2024 - 1900, .tm_mon = 2, .tm_mday = 1 + day, .tm_hour = 12};
        char written[16];
        mktime(&date);
        strftime(written, sizeof written, "%Y-%m-%d", &date);
        fprintf(out, "%s,%.10g,%.10g\n", written, cases, infectious);
    }
    return fclose(out) != 0;
}
