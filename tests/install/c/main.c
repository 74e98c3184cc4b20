// Completes [1 2 3]' * [1 2 3] without its centre, and prints the header's and the library's versions.
#include <math.h>
#include <specopt.h>
#include <stdio.h>

int main(void) {
    const double data[9] = {1, 2, 3, 2, NAN, 6, 3, 6, 9};
    const int64_t middle = 1;
    double centre = 0;
    specopt_observations *observations;
    specopt_options *options;
    specopt_result *result;
    if (specopt_observations_from_dense(3, 3, data, NULL, &observations) || specopt_options_new(&options) ||
        specopt_options_set(options, "center", "none") || specopt_options_set(options, "penalty", "mcp") ||
        specopt_options_set_number(options, "weight", 3) ||
        specopt_complete(observations, options, &result) || specopt_result_predict(result, 1, &middle, &middle, 0, &centre))
        return fprintf(stderr, "%s\n", specopt_last_error()), 1;
    printf("%d.%d.%d %s %s %.1f\n", SPECOPT_VERSION_MAJOR, SPECOPT_VERSION_MINOR, SPECOPT_VERSION_PATCH, SPECOPT_VERSION,
           specopt_version(), centre);
    return specopt_result_free(result) || specopt_options_free(options) || specopt_observations_free(observations);
}
