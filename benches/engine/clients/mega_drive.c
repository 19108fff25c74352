/* In the shape of a Mega Drive: arrays of 16-bit words, a switch on the address, and a slice and an
 * interrupt for each scanline of 488 cycles. */

#include "client.h"

enum { LINE = 488, VISIBLE_LINES = 224, LINES = 262 };

static uint16_t rom[ROM_SIZE / 2], ram[RAM_SIZE / 2];

/* Musashi gets the words in the host's order. The drop-in maps only memory in the 68000's. */
#ifdef M68K_IS_LIFT68K
#define WORD(value) __builtin_bswap16(value)
#define BYTE(array, at) ((uint8_t *)(array))[at]
#else
#define WORD(value) (value)
#define BYTE(array, at) ((uint8_t *)(array))[(at) ^ 1]
#endif

unsigned m68k_read_memory_8(unsigned at) {
    switch (at >> 21) {
    case 0: return BYTE(rom, at % ROM_SIZE);
    case 6: return read_port(at);
    case 7: return BYTE(ram, at % RAM_SIZE);
    default: return 0xFF;
    }
}

unsigned m68k_read_memory_16(unsigned at) {
    switch (at >> 21) {
    case 0: return WORD(rom[at % ROM_SIZE / 2]);
    case 6: return read_port(at);
    case 7: return WORD(ram[at % RAM_SIZE / 2]);
    default: return 0xFFFF;
    }
}

unsigned m68k_read_memory_32(unsigned at) {
    return m68k_read_memory_16(at) << 16 | m68k_read_memory_16(at + 2);
}

void m68k_write_memory_8(unsigned at, unsigned value) {
    switch (at >> 21) {
    case 6: write_port(at, value); break;
    case 7: BYTE(ram, at % RAM_SIZE) = (uint8_t)value; break;
    }
}

void m68k_write_memory_16(unsigned at, unsigned value) {
    switch (at >> 21) {
    case 6: write_port(at, value); break;
    case 7: ram[at % RAM_SIZE / 2] = WORD((uint16_t)value); break;
    }
}

void m68k_write_memory_32(unsigned at, unsigned value) {
    m68k_write_memory_16(at, value >> 16);
    m68k_write_memory_16(at + 2, value & 0xFFFF);
}

static void load(const uint8_t *image) {
    for (unsigned at = 0; at < ROM_SIZE; at++) {
        BYTE(rom, at) = image[at];
    }
}

static void map_memory(void) {
    m68k_map_memory(0, ROM_SIZE, rom, M68K_MAP_ROM);
    for (unsigned mirror = 0xE00000; mirror <= RAM; mirror += RAM_SIZE) {
        m68k_map_memory(mirror, RAM_SIZE, ram, M68K_MAP_RAM);
    }
}

static void run_frame(void) {
    static uint64_t end_of_line;
    for (int line = 0; line < LINES; line++) {
        if (line <= VISIBLE_LINES) {
            m68k_set_virq(line < VISIBLE_LINES ? LINE_LEVEL : FRAME_LEVEL, 1);
        }
        run_until(end_of_line += LINE);
    }
}
