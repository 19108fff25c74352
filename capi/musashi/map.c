/* The program's plain memory. Every other address goes to its read and write functions. */

#include <stdlib.h>

#include "private.h"

/* Memory that has been mapped at some time, so that switching back to a bank makes nothing new. */
struct buffer {
    const void *memory;
    size_t size;
    bool writable;
    /* For each type of CPU, one more than the backing that its machine has for this, or 0. */
    lift68k_backing_id backings[CPU_TYPES];
};

#define NO_BUFFER SIZE_MAX

/* One call to map or to unmap. These are kept for machines of other types. */
struct mapping {
    uint32_t first, last;
    size_t buffer;
};

static struct buffer *buffers;
static struct mapping *mappings;
static size_t buffer_count, mapping_count;

static void *resize(void *array, size_t size) {
    array = realloc(array, size);
    if (!array) {
        musashi_fail("out of memory");
    }
    return array;
}

uint32_t musashi_address_mask(unsigned type) {
    switch (musashi_model(type)) {
    case LIFT68K_MODEL_68000:
    case LIFT68K_MODEL_68010:
    case LIFT68K_MODEL_68EC020: return 0x00FFFFFF;
    case LIFT68K_MODEL_68012: return 0xBFFFFFFF;
    default: return 0xFFFFFFFF;
    }
}

static lift68k_backing_id backing_of(struct buffer *buffer) {
    lift68k_backing_id *known = &buffer->backings[musashi.settings.type];
    if (*known == 0) {
        musashi_check(lift68k_add_buffer(musashi.machine, buffer->memory, buffer->size,
                                         buffer->writable, known));
        ++*known;
    }
    return *known - 1;
}

/* Applies as much of a mapping as the current CPU can address. */
static void apply(struct mapping mapping) {
    uint32_t mask = musashi_address_mask(musashi.settings.type);
    lift68k_mapping target = {.kind = LIFT68K_MAP_DEVICE, .device = CLIENT, .width = 4};
    if (mapping.first > mask) {
        return;
    }
    if (mapping.buffer != NO_BUFFER) {
        struct buffer *buffer = &buffers[mapping.buffer];
        target.kind = buffer->writable ? LIFT68K_MAP_RAM : LIFT68K_MAP_ROM_WITH_DEVICE;
        target.backing = backing_of(buffer);
    } else {
        /* So that the pieces join up, and an access across two of them stays whole. */
        target.offset = mapping.first;
    }
    musashi_check(lift68k_map(musashi.machine, mapping.first,
                              mapping.last < mask ? mapping.last : mask, &target));
}

/* The machine has been out of use, and has seen none of what happened meanwhile. */
void musashi_replay_mappings(void) {
    apply((struct mapping){0, UINT32_MAX, NO_BUFFER});
    for (size_t i = 0; i < mapping_count; i++) {
        apply(mappings[i]);
    }
    for (size_t i = 0; i < buffer_count; i++) {
        m68k_memory_written(buffers[i].memory, buffers[i].size);
    }
}

static void add(struct mapping mapping) {
    size_t kept = 0;
    for (size_t i = 0; i < mapping_count; i++) {
        if (mappings[i].first < mapping.first || mappings[i].last > mapping.last) {
            mappings[kept++] = mappings[i];
        }
    }
    mapping_count = kept + 1;
    mappings = resize(mappings, mapping_count * sizeof *mappings);
    mappings[kept] = mapping;
    apply(mapping);
}

static size_t buffer_for(const void *memory, size_t size, bool writable) {
    for (size_t i = 0; i < buffer_count; i++) {
        if (buffers[i].memory == memory && buffers[i].size == size &&
            buffers[i].writable == writable) {
            return i;
        }
    }
    buffers = resize(buffers, (buffer_count + 1) * sizeof *buffers);
    buffers[buffer_count] = (struct buffer){.memory = memory, .size = size, .writable = writable};
    return buffer_count++;
}

int m68k_map_memory(unsigned int address, unsigned int size, const void *memory, int kind) {
    if (!memory || size == 0 || size - 1 > UINT32_MAX - address ||
        (kind != M68K_MAP_RAM && kind != M68K_MAP_ROM)) {
        return -1;
    }
    musashi_machine();
    add((struct mapping){address, address + (size - 1),
                         buffer_for(memory, size, kind == M68K_MAP_RAM)});
    return 0;
}

void m68k_unmap_memory(unsigned int address, unsigned int size) {
    if (size > 0) {
        musashi_machine();
        add((struct mapping){address,
                             size - 1 > UINT32_MAX - address ? UINT32_MAX : address + (size - 1),
                             NO_BUFFER});
    }
}

void m68k_memory_written(const void *memory, size_t size) {
    musashi_check(lift68k_report_write(musashi_machine(), memory, size));
}
