/* In the shape of a CP/M machine: one array of bytes, a few ports, and slices of 100,000 cycles with
 * a transfer from a device in each. */

#include "client.h"

enum { SLICE = 100000 };

static uint8_t memory[0x1000000 + 3];

static int is_port(unsigned address) { return address - PORTS < 0x20; }

unsigned m68k_read_memory_8(unsigned at) { return is_port(at) ? read_port(at) : memory[at]; }

unsigned m68k_read_memory_16(unsigned at) {
    return is_port(at) ? read_port(at) : (unsigned)(memory[at] << 8 | memory[at + 1]);
}

unsigned m68k_read_memory_32(unsigned at) {
    return (unsigned)memory[at] << 24 | memory[at + 1] << 16 | memory[at + 2] << 8 | memory[at + 3];
}

void m68k_write_memory_8(unsigned at, unsigned value) {
    if (is_port(at)) {
        write_port(at, value);
    } else {
        memory[at] = (uint8_t)value;
    }
}

void m68k_write_memory_16(unsigned at, unsigned value) {
    if (is_port(at)) {
        write_port(at, value);
    } else {
        memory[at] = (uint8_t)(value >> 8), memory[at + 1] = (uint8_t)value;
    }
}

void m68k_write_memory_32(unsigned at, unsigned value) {
    memory[at] = (uint8_t)(value >> 24), memory[at + 1] = (uint8_t)(value >> 16);
    memory[at + 2] = (uint8_t)(value >> 8), memory[at + 3] = (uint8_t)value;
}

static void load(const uint8_t *image) { memcpy(memory, image, ROM_SIZE); }

static void map_memory(void) {
    m68k_map_memory(0, PORTS, memory, M68K_MAP_RAM);
    m68k_map_memory(RAM, RAM_SIZE, memory + RAM, M68K_MAP_RAM);
}

static void run_frame(void) {
    run_until(elapsed + SLICE);
    m68k_set_virq(FRAME_LEVEL, 1);
}
