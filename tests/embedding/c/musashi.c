/* The Musashi drop-in. Each test runs with the memory unmapped, and again with it mapped. */

#include "board.h"

static void look_around(void) {
    calls++;
    EQUAL(reg(M68K_REG_PPC), START + 2);
    EQUAL(reg(M68K_REG_PC), START + 6);
    EQUAL(reg(M68K_REG_IR), 0x21C0);
    EQUAL(reg(M68K_REG_D0), 9);
    EQUAL(m68k_cycles_run(), 4 + 4);
    EQUAL(m68k_cycles_remaining(), 1000 - 8);
    m68k_set_reg(M68K_REG_D1, 77);
    m68k_end_timeslice();
}

static void lengthen(void) { m68k_modify_timeslice(500); }
static void shorten(void) { m68k_modify_timeslice(-500); }

static void time_slices(void) {
    /* moveq #9,d0; move.l d0,PORT; bra.s * */
    BOOT(M68K_CPU_TYPE_68000, 0x7009, 0x21C0, PORT, 0x60FE);
    on_port = look_around;
    EQUAL(m68k_execute(1000), 4 + 16);
    CHECK(calls == 1 && port_size == 4 && seen == 9 && reg(M68K_REG_D1) == 77);
    EQUAL(m68k_execute(0), 10);
    EQUAL(m68k_execute(1001), 1010);

    on_port = lengthen;
    m68k_set_reg(M68K_REG_PC, START);
    EQUAL(m68k_execute(1000), 1500);
    on_port = shorten;
    m68k_set_reg(M68K_REG_PC, START);
    EQUAL(m68k_execute(1000), 500);
}

static int acknowledge(int level) {
    seen = (unsigned)level;
    m68k_set_virq((unsigned)level, 0);
    return calls++ ? (int)M68K_INT_ACK_AUTOVECTOR : 64;
}

static void raise_level_2(void) { m68k_set_irq(2); }

static void interrupts(void) {
    /* wait: stop #$2000; bra.s wait */
    BOOT(M68K_CPU_TYPE_68000, STOP, 0x2000, 0x60FA);
    EQUAL(m68k_execute(1000), 1000);
    m68k_set_irq(3);
    EQUAL(m68k_execute(1000), 1000);
    EQUAL(reg(M68K_REG_D7), 1); /* with no callback, the request clears itself */

    m68k_set_int_ack_callback(acknowledge);
    PUT(ram + 4 * 64, 0, 0x600);
    PUT(ram + 0x600, 0x5286, RTE);
    m68k_set_virq(2, 1);
    m68k_set_virq(5, 1);
    CHECK(m68k_get_virq(5) && !m68k_get_virq(4));
    m68k_execute(1000);
    CHECK(calls == 2 && seen == 2 && reg(M68K_REG_D6) == 1 && reg(M68K_REG_D7) == 2);

    /* move #$2000,sr; tst.b PORT; move.l d7,d0; bra.s * */
    BOOT(M68K_CPU_TYPE_68000, 0x46FC, 0x2000, 0x4A38, PORT, 0x2007, 0x60FE);
    on_port = raise_level_2;
    m68k_execute(1000);
    EQUAL(reg(M68K_REG_D0), 1);
}

static void halts_and_bus_errors(void) {
    /* tst.w HOLE */
    BOOT(M68K_CPU_TYPE_68000, 0x4A78, HOLE);
    PUT(ram + HANDLER, 0x60FE);
    m68k_execute(200);
    CHECK(reg(M68K_REG_PC) == HANDLER && get_bytes(ram + reg(M68K_REG_SP) + 2, 4) == HOLE);

    /* tst.b PORT; loop: addq.l #1,d0; bra.s loop */
    BOOT(M68K_CPU_TYPE_68000, 0x4A38, PORT, 0x5280, 0x60FC);
    on_port = m68k_pulse_halt;
    EQUAL(m68k_execute(1000), 1000);
    EQUAL(m68k_execute(1000), 1000);
    EQUAL(reg(M68K_REG_D0), 0);
    on_port = m68k_pulse_reset;
    m68k_pulse_reset();
    m68k_execute(1000);
    CHECK(reg(M68K_REG_PC) == START && reg(M68K_REG_D0) == 0);
}

static void count(void) { calls++; }
static void count_with(unsigned value) { calls++, seen = value; }
static int refuse(void) { return calls++, 0; }
static int take_4afc(int opcode) { return seen = reg(M68K_REG_PC), opcode == 0x4AFC; }
static int take_trap_3(int trap) { return trap == 3; }
static void compared(unsigned value, int data_register) { seen = value + (unsigned)data_register; }

static void callbacks(void) {
    /* reset; illegal; trap #3; trap #4; tas PORT; cmpi.l #$10,d2; bkpt #5 */
    BOOT(M68K_CPU_TYPE_68020, 0x4E70, 0x4AFC, 0x4E43, 0x4E44, 0x4AF8, PORT, 0x0C82, 0, 0x10,
         0x484D);
    m68k_set_reset_instr_callback(count);
    m68k_set_illg_instr_callback(take_4afc);
    m68k_set_trap_instr_callback(take_trap_3);
    m68k_set_rte_instr_callback(count);
    m68k_set_tas_instr_callback(refuse);
    m68k_set_cmpild_instr_callback(compared);
    m68k_execute(1);
    EQUAL(calls, 1);
    m68k_execute(1);
    CHECK(seen == START + 4 && reg(M68K_REG_PC) == START + 4);
    m68k_execute(1);
    EQUAL(reg(M68K_REG_PC), START + 6);
    while (reg(M68K_REG_PC) != START + 12) {
        m68k_execute(1);
    }
    CHECK(reg(M68K_REG_D7) == 1 && calls == 3 && seen == START + 4);
    m68k_execute(1);
    EQUAL(seen, 0x12);
    m68k_set_illg_instr_callback(NULL);
    m68k_set_bkpt_ack_callback(count_with);
    m68k_execute(1);
    CHECK(seen == 5 && reg(M68K_REG_PC) == HANDLER);

    BOOT(M68K_CPU_TYPE_68000, NOP, NOP, NOP, NOP);
    m68k_set_instr_hook_callback(count_with);
    m68k_execute(12);
    CHECK(calls == 3 && seen == START + 4);

    /* move #0,sr; tst.b PORT */
    BOOT(M68K_CPU_TYPE_68020, 0x46FC, 0, 0x4A38, PORT);
    m68k_set_fc_callback(count_with);
    m68k_execute(1);
    m68k_execute(1);
    CHECK(seen == 1 || (!mapped && seen == 2));

    /* jmp HANDLER */
    BOOT(M68K_CPU_TYPE_68000, 0x4EF8, HANDLER);
    m68k_set_pc_changed_callback(count_with);
    m68k_execute(1);
    CHECK(mapped ? calls == 0 : seen == HANDLER);
}

static void contexts(void) {
    static const unsigned types[3] = {M68K_CPU_TYPE_68000, M68K_CPU_TYPE_68000,
                                      M68K_CPU_TYPE_68020};
    char *contexts[3];
    for (int i = 0; i < 3; i++) {
        /* loop: add.l d1,d0; dbra d2,loop; bra.s * */
        BOOT(types[i], 0xD081, 0x51CA, 0xFFFC, 0x60FE);
        m68k_set_reg(M68K_REG_D1, (unsigned)i + 1);
        m68k_set_reg(M68K_REG_D2, 9999);
        m68k_set_reg(M68K_REG_USP, 0x1800);
        m68k_set_reg(M68K_REG_SR, 0x0500);
        m68k_set_irq(i == 1 ? 3 : 0);
        contexts[i] = (char *)malloc(m68k_context_size() + 1) + 1;
        EQUAL(m68k_get_context(contexts[i]), m68k_context_size());
    }
    for (int slice = 0; slice < 3 * 200; slice++) {
        m68k_set_context(contexts[slice % 3]);
        m68k_execute(1000);
        m68k_get_context(contexts[slice % 3]);
    }
    for (int i = 0; i < 3; i++) {
        EQUAL(m68k_get_reg(contexts[i], M68K_REG_D0), 10000 * (i + 1));
        EQUAL(m68k_get_reg(contexts[i], M68K_REG_CPU_TYPE), types[i]);
        EQUAL(m68k_get_reg(contexts[i], M68K_REG_SP), 0x1800);
        EQUAL(m68k_get_reg(contexts[i], M68K_REG_ISP), STACK);
        /* Only the second has an interrupt waiting behind its mask. */
        m68k_set_context(contexts[i]);
        EQUAL(reg(M68K_REG_D7), 0);
        m68k_set_reg(M68K_REG_SR, 0);
        m68k_execute(1000);
        EQUAL(reg(M68K_REG_D7), i == 1);
        free(contexts[i] - 1);
    }
}

static uint8_t banks[2][0x1000];

static void switch_bank(void) {
    EQUAL(m68k_map_memory(0x5000, sizeof banks[0], banks[seen & 1], M68K_MAP_ROM), 0);
}

static void banks_and_host_writes(void) {
    /* loop: move.w d1,$5000; jsr $5000; dbra d1,loop; stop #$2700 */
    BOOT(M68K_CPU_TYPE_68000, 0x31C1, 0x5000, 0x4EB8, 0x5000, 0x51C9, 0xFFF6, STOP, 0x2700);
    on_port = switch_bank;
    for (unsigned step = 2; step <= 3; step++) {
        PUT(banks[0], 0x5280, 0x4E75);
        PUT(banks[1], 0x5080 | step << 9, 0x4E75); /* addq.l #step,d0; rts */
        m68k_memory_written(banks, sizeof banks);
        m68k_pulse_reset();
        m68k_set_reg(M68K_REG_D0, 0);
        m68k_set_reg(M68K_REG_D1, 19999);
        m68k_execute(2000000);
        EQUAL(reg(M68K_REG_D0), 10000 * (1 + step));
    }
    m68k_unmap_memory(0x5000, sizeof banks[0]);
    EQUAL(m68k_map_memory(0, 0, ram, M68K_MAP_RAM), -1);
    EQUAL(m68k_map_memory(0xFFFFFFFF, 2, ram, M68K_MAP_RAM), -1);
}

static void disassembly(void) {
    char text[100], raw[100];
    BOOT(M68K_CPU_TYPE_68000, 0x23FC, 0x1234, 0x5678, 0x00FF, 0x0000, 0x49C0);
    EQUAL(m68k_disassemble(text, START, M68K_CPU_TYPE_68000), 10);
    EQUAL(m68k_disassemble_raw(raw, START, ram + START, NULL, M68K_CPU_TYPE_68000), 10);
    CHECK(strncmp(text, "move.l", 6) == 0 && strstr(text, "$12345678") && strcmp(text, raw) == 0);
    CHECK(m68k_disassemble(text, START + 10, M68K_CPU_TYPE_68000) == 2 &&
          strncmp(text, "dc.w", 4) == 0);
    CHECK(m68k_disassemble(text, START + 10, M68K_CPU_TYPE_68020) == 2 &&
          strncmp(text, "extb", 4) == 0);
    CHECK(!m68k_is_valid_instruction(0x49C0, M68K_CPU_TYPE_68000));
    CHECK(m68k_is_valid_instruction(0x49C0, M68K_CPU_TYPE_68020));
}

int main(void) {
    for (mapped = 0; mapped < 2; mapped++) {
        if (mapped) {
            EQUAL(m68k_map_memory(0, sizeof ram, ram, M68K_MAP_RAM), 0);
        }
        time_slices();
        interrupts();
        halts_and_bus_errors();
        callbacks();
        contexts();
        banks_and_host_writes();
        disassembly();
    }
    puts("passed");
}
