/* The machine that the tests of the Musashi drop-in run on: RAM, a port and a hole. */

#include <string.h>

#include "check.h"
#include "m68k.h"

enum { RAM_SIZE = 0x4000, PORT = 0x7000, HOLE = 0x7800, STOP = 0x4E72, NOP = 0x4E71, RTE = 0x4E73 };
enum { START = 0x400, HANDLER = 0x500, STACK = 0x2000, RESET_CYCLES = 40 };

static uint8_t ram[RAM_SIZE];
static int mapped, calls;
static unsigned seen, port_size;
static void (*on_port)(void);

static unsigned access_port(unsigned address, unsigned size) {
    port_size = size;
    if (address >= HOLE) {
        m68k_pulse_bus_error();
    } else if (on_port) {
        on_port();
    }
    return 0x12345678;
}

static unsigned load(unsigned address, unsigned size) {
    return address < RAM_SIZE ? get_bytes(ram + address, size) : access_port(address, size);
}

static void store(unsigned address, unsigned size, unsigned value) {
    if (address < RAM_SIZE) {
        set_bytes(ram + address, size, value);
    } else {
        seen = value;
        access_port(address, size);
    }
}

unsigned m68k_read_memory_8(unsigned address) { return load(address, 1); }
unsigned m68k_read_memory_16(unsigned address) { return load(address, 2); }
unsigned m68k_read_memory_32(unsigned address) { return load(address, 4); }
unsigned m68k_read_disassembler_16(unsigned address) { return load(address, 2); }
void m68k_write_memory_8(unsigned address, unsigned value) { store(address, 1, value); }
void m68k_write_memory_16(unsigned address, unsigned value) { store(address, 2, value); }
void m68k_write_memory_32(unsigned address, unsigned value) { store(address, 4, value); }

static unsigned reg(m68k_register_t which) { return m68k_get_reg(NULL, which); }

/* Resets a CPU that will run the words given. Every exception leads to a handler that counts in D7.
 */
#define BOOT(type, ...) (boot(type), PUT(ram + START, __VA_ARGS__))

static void boot(unsigned type) {
    memset(ram, 0, sizeof ram);
    PUT(ram, 0, STACK, 0, START);
    for (int vector = 2; vector < 256; vector++) {
        PUT(ram + 4 * vector, 0, HANDLER);
    }
    PUT(ram + HANDLER, 0x5287, RTE);
    m68k_memory_written(ram, sizeof ram);
    on_port = NULL;
    calls = 0;
    m68k_init();
    m68k_set_cpu_type(type);
    m68k_pulse_reset();
    for (int data = M68K_REG_D0; data <= M68K_REG_D7; data++) {
        m68k_set_reg((m68k_register_t)data, 0);
    }
    int reset_cycles = m68k_execute(1);
    CHECK(type != M68K_CPU_TYPE_68000 || reset_cycles == RESET_CYCLES);
    CHECK(reg(M68K_REG_PC) == START && reg(M68K_REG_SP) == STACK && reg(M68K_REG_CPU_TYPE) == type);
}
