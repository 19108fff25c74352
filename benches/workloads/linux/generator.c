/* A guest with a JIT of its own: generator ROUNDS
 *
 * Each round writes another loop over the last one, and runs it for a quarter of a million instructions. */
#include <sys/mman.h>

#include "rounds.h"

enum { BODY = 20, TURNS = 12000 };

static void run_round(void)
{
    static const uint16_t operations[] = {
        0xD081, /* add.l d1,d0 */
        0x9041, /* sub.w d1,d0 */
        0xB380, /* eor.l d1,d0 */
        0xEA98, /* ror.l #5,d0 */
        0xE358, /* rol.w #1,d0 */
        0x5780, /* subq.l #3,d0 */
        0x4600, /* not.b d0 */
    };
    static uint16_t *code;
    if (!code)
        code = mmap(NULL, 4096, PROT_READ | PROT_WRITE | PROT_EXEC, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    require(code != MAP_FAILED, "there is memory for code");

    uint16_t *next = code;
    *next++ = 0x4CEF, *next++ = 0x0003, *next++ = 4; /* movem.l 4(sp),d0-d1 */
    for (int count = 0; count < BODY; count++)
        *next++ = RANDOM_OF(operations);
    *next++ = 0x51C9, *next++ = -2 * (BODY + 1); /* dbra d1 */
    *next++ = 0x4E75;                            /* rts */
    __builtin___clear_cache((char *)code, (char *)next);
    checksum_add(((uint32_t(*)(uint32_t, uint32_t))code)(checksum, TURNS));
}

int main(int argc, char **argv)
{
    return run_rounds(argc, argv, run_round);
}
