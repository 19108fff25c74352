/* A Musashi client that gives everything through its m68kconf.h. */

#include <string.h>

#include "../check.h"
#include "m68k.h"

static uint8_t ram[0x1000];
static int resets, acknowledged, data_reads, predecrements;
static unsigned last_relative;

unsigned board_read_8(unsigned at) { return data_reads++, get_bytes(ram + at, 1); }
unsigned board_read_16(unsigned at) { return data_reads++, get_bytes(ram + at, 2); }
unsigned board_read_32(unsigned at) { return data_reads++, get_bytes(ram + at, 4); }
unsigned board_peek(unsigned at) { return get_bytes(ram + at, 2); }
unsigned m68k_read_immediate_16(unsigned at) { return get_bytes(ram + at, 2); }
unsigned m68k_read_pcrelative_8(unsigned at) { return get_bytes(ram + (last_relative = at), 1); }
unsigned m68k_read_pcrelative_16(unsigned at) { return get_bytes(ram + (last_relative = at), 2); }
unsigned m68k_read_pcrelative_32(unsigned at) { return get_bytes(ram + (last_relative = at), 4); }
void board_write_8(unsigned at, unsigned value) { set_bytes(ram + at, 1, value); }
void board_write_16(unsigned at, unsigned value) { set_bytes(ram + at, 2, value); }
void board_write_32(unsigned at, unsigned value) { set_bytes(ram + at, 4, value); }
void m68k_write_memory_32_pd(unsigned at, unsigned value) {
    predecrements++, board_write_32(at, value);
}
void board_reset(void) { resets++; }

int board_acknowledge(int level) {
    acknowledged = level;
    m68k_set_irq(0);
    return 64;
}

int main(void) {
    char text[100];
    PUT(ram, 0, 0x800, 0, 0x400);
    PUT(ram + 4 * 64, 0, 0x500);
    /* reset; move.l $400(pc),d0; move.l d0,-(sp); stop #$2000 */
    PUT(ram + 0x400, 0x4E70, 0x203A, 0xFFFC, 0x2F00, 0x4E72, 0x2000);
    PUT(ram + 0x500, 0x60FE);

    m68k_init();
    m68k_set_cpu_type(M68K_CPU_TYPE_68000);
    m68k_pulse_reset();
    m68k_execute(1000);
    CHECK(resets == 1 && data_reads == 0 && predecrements == 1 && last_relative == 0x400);
    EQUAL(get_bytes(ram + 0x7FC, 4), 0x4E70203A);

    m68k_set_irq(4);
    m68k_execute(1000);
    CHECK(acknowledged == 4 && m68k_get_reg(NULL, M68K_REG_PC) == 0x500);
    CHECK(m68k_disassemble(text, 0x400, M68K_CPU_TYPE_68000) == 2 && strcmp(text, "reset") == 0);
    puts("passed");
}
