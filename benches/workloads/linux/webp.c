/* An image decoder: webp ROUNDS
 *
 * It paints and encodes a small picture once. Each round decodes its lossy and its lossless form. */
#include <string.h>

#include "rounds.h"
#include "src/webp/decode.h"
#include "src/webp/encode.h"

enum { SIDE = 96, STRIDE = 3 * SIDE };

static uint8_t picture[SIDE * STRIDE], decoded[SIDE * STRIDE];
static WebPMemoryWriter lossy, lossless;

static void encode(WebPMemoryWriter *file, int is_lossless)
{
    WebPConfig config;
    WebPPicture input;
    require(WebPConfigInit(&config) && WebPPictureInit(&input), "the library fits its header");
    config.lossless = input.use_argb = is_lossless;
    config.method = 1;
    input.width = input.height = SIDE;
    input.writer = WebPMemoryWrite;
    input.custom_ptr = file;
    require(WebPPictureImportRGB(&input, picture, STRIDE) && WebPEncode(&config, &input), "it encodes");
}

static void run_round(void)
{
    require(WebPDecodeRGBInto(lossless.mem, lossless.size, decoded, sizeof decoded, STRIDE) != NULL, "it decodes");
    require(memcmp(picture, decoded, sizeof picture) == 0, "nothing is lost");
    require(WebPDecodeRGBInto(lossy.mem, lossy.size, decoded, sizeof decoded, STRIDE) != NULL, "it decodes");
    for (size_t at = 0; at < sizeof decoded; at += 37)
        checksum_add(decoded[at]);
}

int main(int argc, char **argv)
{
    for (int at = 0; at < SIDE * STRIDE; at++) {
        int x = at % STRIDE / 3 - 40, y = at / STRIDE - 50, ring = (x * x + y * y) / 150;
        picture[at] = 110 + (at % 3 == ring % 3 ? x : y) + ring % 2 * 60 + random_below(12);
    }
    encode(&lossy, 0);
    encode(&lossless, 1);
    return run_rounds(argc, argv, run_round);
}
