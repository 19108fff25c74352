/* bzip2, both ways: a block sort, move-to-front and Huffman codes. */
#include "bzlib.h"
#include "workload.h"

enum { LENGTH = 40000 };

static uint32_t arena[400000];
static size_t used;

/* The library's default allocator. Each stream starts with an empty arena. */
void *malloc(size_t size)
{
    void *block = arena + used;
    used += size / sizeof *arena + 1;
    require(used <= COUNT(arena), "the arena is large enough");
    return block;
}

void free(void *block)
{
    (void)block;
}

void bz_internal_error(int code)
{
    require(!code, "bzip2 is sound");
}

uint32_t run_round(uint32_t round)
{
    static char text[LENGTH], packed[LENGTH], copy[LENGTH];
    unsigned packed_length = LENGTH, length = LENGTH;
    random_prose(text, LENGTH);
    used = 0;
    require(BZ2_bzBuffToBuffCompress(packed, &packed_length, text, LENGTH, 1, 0, 0) == BZ_OK, "it packs");
    used = 0;
    require(BZ2_bzBuffToBuffDecompress(copy, &length, packed, packed_length, 0, 0) == BZ_OK, "it unpacks");
    require(length == LENGTH && memcmp(text, copy, LENGTH) == 0, "the text survives");
    return checksum_add(packed_length, round + (uint8_t)packed[packed_length / 2]);
}
