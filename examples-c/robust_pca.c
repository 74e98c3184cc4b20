// Parts a video into its background and what moves.
#include "pgm.h"

static const char USAGE[] =
    "usage: robust_pca [VIDEO.pgm] [--frame-height H] [--out DIR]\n"
    "VIDEO.pgm holds its frames stacked top to bottom, each H pixels high (72 unless given). Without it, a video is\n"
    "generated. DIR (robust_pca-out unless given) gets input.pgm, background.pgm and foreground.pgm.\n";

// A bright disc and a dark one cross a patterned ground while the light changes.
static double *generate(int64_t width, int64_t frame_height, int64_t frames) {
    double *pixels = allocate(width * frame_height * frames, sizeof *pixels), *pixel = pixels;
    uint64_t state = 1;
    for (int t = 0; t < frames; t++)
        for (int y = 0; y < frame_height; y++)
            for (int x = 0; x < width; x++, pixel++) {
                *pixel = (120 + 30 * sin(0.2 * x) * cos(0.3 * y) + 0.3 * x) * (1 + 0.15 * sin(0.2 * t)) + normal(&state);
                if (hypot(x - 2.1 * t, y - 22) < 9) *pixel = 250;
                if (hypot(x - 125 + 1.7 * t, y - 30 - 0.5 * t) < 7) *pixel = 15;
            }
    return pixels;
}

int main(int argc, char **argv) {
    const char *height_text = "72", *out = "robust_pca-out";
    const flag flags[] = {{"frame-height", &height_text}, {"out", &out}, {NULL, NULL}};
    specopt_options *options = logging_options();
    const char *file = parse_arguments(argc, argv, USAGE, flags, options);
    double wanted = parse_number("frame-height", height_text);
    if (wanted < 1 || wanted > 1e6) die("--frame-height must be from 1 to a million", "");
    int64_t frame_height = (int64_t)wanted, width = 128, height = 60 * frame_height;
    double *video = file ? read_pgm(file, &width, &height) : generate(width, frame_height, 60);
    if (height % frame_height) die("the picture is not a whole number of frames; set --frame-height", "");

    // Each frame is one column.
    specopt_result *result;
    check(specopt_robust_pca(width * frame_height, height / frame_height, video, options, &result));
    double *background = array(result, "x", NULL), *foreground = array(result, "sparse", NULL), moving = 0;
    for (int64_t k = 0; k < width * height; k++) moving += foreground[k] != 0, foreground[k] = 2 * fabs(foreground[k]);
    report(result, width * height);
    report_penalty(result);
    printf("sparse_weight: %.17g\nsparse_share: %.4f\n", number(result, "sparse_weight"), moving / (double)(width * height));
    write_pgm(out, "input.pgm", video, width, height);
    write_pgm(out, "background.pgm", background, width, height);
    write_pgm(out, "foreground.pgm", foreground, width, height);
    printf("pictures: %s\n", out);

    free(video), free(background), free(foreground);
    specopt_result_free(result);
    specopt_options_free(options);
    return 0;
}
