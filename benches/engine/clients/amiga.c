/* In the shape of an Amiga: a table of handlers for each 64 KiB, and slices of 16 cycles, between
 * which the custom chips take their turn. */

#include "client.h"

enum { SLICE = 16, LINE = 454, LINES = 313, LINES_BETWEEN_INTERRUPTS = 4 };

static uint8_t rom[ROM_SIZE], ram[RAM_SIZE];

struct bank {
    unsigned (*read_8)(unsigned), (*read_16)(unsigned);
    void (*write_8)(unsigned, unsigned), (*write_16)(unsigned, unsigned);
};

static unsigned word(const uint8_t *bytes) { return (unsigned)(bytes[0] << 8 | bytes[1]); }
static unsigned rom_byte(unsigned at) { return rom[at % ROM_SIZE]; }
static unsigned rom_word(unsigned at) { return word(rom + at % ROM_SIZE); }
static unsigned ram_byte(unsigned at) { return ram[at % RAM_SIZE]; }
static unsigned ram_word(unsigned at) { return word(ram + at % RAM_SIZE); }
static void ignore(unsigned at, unsigned value) { (void)at, (void)value; }
static void set_byte(unsigned at, unsigned value) { ram[at % RAM_SIZE] = (uint8_t)value; }
static void set_word(unsigned at, unsigned value) { set_byte(at, value >> 8), set_byte(at + 1, value); }

static const struct bank rom_bank = {rom_byte, rom_word, ignore, ignore};
static const struct bank ram_bank = {ram_byte, ram_word, set_byte, set_word};
static const struct bank chip_bank = {read_port, read_port, write_port, write_port};
static const struct bank *banks[256];

#define BANK(at) banks[(at) >> 16 & 255]

unsigned m68k_read_memory_8(unsigned at) { return BANK(at)->read_8(at); }
unsigned m68k_read_memory_16(unsigned at) { return BANK(at)->read_16(at); }
unsigned m68k_read_memory_32(unsigned at) { return BANK(at)->read_16(at) << 16 | BANK(at + 2)->read_16(at + 2); }
void m68k_write_memory_8(unsigned at, unsigned value) { BANK(at)->write_8(at, value); }
void m68k_write_memory_16(unsigned at, unsigned value) { BANK(at)->write_16(at, value); }
void m68k_write_memory_32(unsigned at, unsigned value) {
    BANK(at)->write_16(at, value >> 16), BANK(at + 2)->write_16(at + 2, value & 0xFFFF);
}

static void load(const uint8_t *image) {
    memcpy(rom, image, ROM_SIZE);
    for (unsigned bank = 0; bank < 256; bank++) {
        banks[bank] = bank == RAM >> 16 ? &ram_bank : bank == PORTS >> 16 ? &chip_bank : &rom_bank;
    }
}

static void map_memory(void) {
    m68k_map_memory(0, ROM_SIZE, rom, M68K_MAP_ROM);
    m68k_map_memory(RAM, RAM_SIZE, ram, M68K_MAP_RAM);
}

static void run_frame(void) {
    static uint64_t beam, end_of_line;
    m68k_set_virq(FRAME_LEVEL, 1);
    for (int line = 0; line < LINES; line++) {
        for (end_of_line += LINE; beam < end_of_line;) {
            run_until(beam += SLICE);
        }
        if (line % LINES_BETWEEN_INTERRUPTS == 0) {
            m68k_set_virq(LINE_LEVEL, 1);
        }
    }
}
