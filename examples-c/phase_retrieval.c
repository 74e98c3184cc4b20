// Recovers a picture from the intensities of its Fourier transforms behind a few random masks.
#include "common.h"
#include "pgm.h"

enum { SIDE = 96 };

// Rings, a disc and a bar on a ramp.
static double *generate(void) {
    double *pixels = allocate(SIDE * SIDE, sizeof *pixels);
    for (int k = 0; k < SIDE * SIDE; k++) {
        double x = k % SIDE, y = k / SIDE, radius = hypot(x - 36, y - 38);
        pixels[k] = radius < 28 ? 150 + 100 * cos(radius * radius / 40) : 20 + x;
        if (hypot(x - 76, y - 70) < 12) pixels[k] = 245;
        if (fabs(x - 32) < 22 && fabs(y - 82) < 4) pixels[k] = 190;
    }
    return pixels;
}

int main(int argc, char **argv) {
    const char *masks_text = "8", *out = NULL;
    const flag flags[] = {{"masks", &masks_text}, {"out", &out}, {NULL, NULL}};
    const char *usage = "usage: phase_retrieval [IMAGE.pgm] [--masks N] [--out DIR]\n"
                        "Simulates masked Fourier intensities of a picture, and recovers the picture from them.\n"
                        "Without a file it generates one. --out writes original.pgm, intensities.pgm (those of the\n"
                        "first mask) and recovered.pgm.\n";
    specopt_options *options = logging_options();
    check(specopt_options_set(options, "real_signal", "true"));
    const char *file = parse_arguments(argc, argv, usage, flags, options);
    double wanted = parse_number("masks", masks_text);
    if (wanted < 1 || wanted > 1000 || wanted != floor(wanted)) die("--masks takes a whole number from 1 to 1000", "");

    int64_t width = SIDE, height = SIDE, mask_count = (int64_t)wanted;
    double *picture = file ? read_pgm(file, &width, &height) : generate();
    int64_t n = width * height, count = n * mask_count;
    double *masks = allocate(2 * count, sizeof *masks), *intensities = allocate(count, sizeof *intensities);
    uint64_t state = 1;
    for (int64_t k = 0; k < count; k++) {
        double angle = 6.283185307179586 * uniform(&state);
        masks[2 * k] = cos(angle), masks[2 * k + 1] = sin(angle);
    }

    // Pixels go row by row, so to the library the picture is a width x height matrix.
    specopt_measurements *measurements;
    specopt_result *result;
    check(specopt_measurements_from_masks(width, height, mask_count, masks, &measurements));
    check(specopt_measurements_intensities(measurements, picture, n, intensities, count));
    check(specopt_phase_retrieval(measurements, intensities, count, options, &result));

    // The library makes the sum of the signal positive, as a picture's is, so there is no phase left to align.
    int64_t length;
    double *signal = array(result, "signal", &length), error = 0, size = 0;
    for (int64_t k = 0; k < n; k++) {
        if (length > n) error = hypot(error, signal[2 * k + 1]), signal[k] = signal[2 * k];
        error = hypot(error, signal[k] - picture[k]), size = hypot(size, picture[k]);
    }
    report(result, count);
    report_penalty(result);
    const char *loss;
    check(specopt_result_text(result, "loss", &loss));
    printf("loss: %s\nsmoothing: %.17g\n", loss, number(result, "smoothing"));
    printf("relative_error: %.3g\n", size > 0 ? error / size : error);
    if (out) {
        for (int64_t k = 0; k < n; k++) intensities[k] = sqrt(intensities[k]);
        write_pgm(out, "original.pgm", picture, width, height);
        write_pgm(out, "intensities.pgm", intensities, width, height);
        write_pgm(out, "recovered.pgm", signal, width, height);
    }

    free(signal), free(intensities), free(masks), free(picture);
    specopt_result_free(result);
    specopt_measurements_free(measurements);
    specopt_options_free(options);
    return 0;
}
