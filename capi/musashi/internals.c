/* The CPU in the shape of Musashi's own structure, for m68kcpu.h and for contexts. */

#include <string.h>

#include "private.h"

/* A program that is built has this size in it. */
_Static_assert(sizeof(m68ki_cpu_core) == 4096, "the size of a context is part of the ABI");

enum { USP = 0, ISP = 4, MSP = 6 };

/* What the program has of the CPU, and what that was when it got it. */
static m68ki_cpu_core lent;
static struct {
    uint32_t registers[REGISTERS];
    uint int_level, stopped;
} original;

/* Fills in all but the private part. */
void musashi_describe(m68ki_cpu_core *core, uint32_t registers[REGISTERS]) {
    memset(core, 0, offsetof(m68ki_cpu_core, lift68k_private));
    musashi_get_registers(registers);
    memcpy(core->dar, registers, sizeof core->dar);
    core->pc = registers[M68K_REG_PC];
    core->sp[USP] = registers[M68K_REG_USP];
    core->sp[ISP] = registers[M68K_REG_ISP];
    core->sp[MSP] = registers[M68K_REG_MSP];
    core->vbr = registers[M68K_REG_VBR];
    core->sfc = registers[M68K_REG_SFC];
    core->dfc = registers[M68K_REG_DFC];
    core->cacr = registers[M68K_REG_CACR];
    core->caar = registers[M68K_REG_CAAR];

    uint32_t sr = registers[M68K_REG_SR];
    core->t1_flag = sr & 0x8000;
    core->t0_flag = sr & 0x4000;
    core->s_flag = sr & 0x2000 ? SFLAG_SET : 0;
    core->m_flag = sr & 0x1000 ? MFLAG_SET : 0;
    core->int_mask = sr & 0x0700;
    core->x_flag = sr & 0x10 ? XFLAG_SET : 0;
    core->n_flag = sr & 0x08 ? NFLAG_SET : 0;
    core->not_z_flag = !(sr & 0x04);
    core->v_flag = sr & 0x02 ? VFLAG_SET : 0;
    core->c_flag = sr & 0x01 ? CFLAG_SET : 0;

    core->int_level = (uint)musashi_interrupts().level << 8;
    bool is_asleep = !musashi_in_access() && lift68k_is_asleep(musashi.machine);
    core->stopped = (is_asleep ? STOP_LEVEL_STOP : 0) | (musashi.settings.halted ? STOP_LEVEL_HALT : 0);
    core->ppc = musashi_previous_pc();
    core->address_mask = musashi_address_mask(musashi.settings.type);
}

void musashi_registers_of(const m68ki_cpu_core *core, uint32_t registers[REGISTERS]) {
    memcpy(registers, core->dar, sizeof core->dar);
    registers[M68K_REG_PC] = core->pc;
    registers[M68K_REG_SR] = (core->t1_flag ? 0x8000 : 0) | (core->t0_flag ? 0x4000 : 0) |
                             (core->s_flag ? 0x2000 : 0) | (core->m_flag ? 0x1000 : 0) |
                             (core->int_mask & 0x0700) | (core->x_flag & XFLAG_SET ? 0x10 : 0) |
                             (core->n_flag & NFLAG_SET ? 0x08 : 0) | (core->not_z_flag ? 0 : 0x04) |
                             (core->v_flag & VFLAG_SET ? 0x02 : 0) | (core->c_flag & CFLAG_SET ? 0x01 : 0);
    registers[M68K_REG_SP] = core->dar[15];
    registers[M68K_REG_USP] = core->sp[USP];
    registers[M68K_REG_ISP] = core->sp[ISP];
    registers[M68K_REG_MSP] = core->sp[MSP];
    registers[M68K_REG_VBR] = core->vbr;
    registers[M68K_REG_SFC] = core->sfc;
    registers[M68K_REG_DFC] = core->dfc;
    registers[M68K_REG_CACR] = core->cacr;
    registers[M68K_REG_CAAR] = core->caar;
}

/* Sets the registers that differ from `before`, or with NULL all of them. */
void musashi_set_registers(const uint32_t wanted[REGISTERS], const uint32_t before[REGISTERS]) {
    for (unsigned step = 1; step <= REGISTERS; step++) {
        /* A7 comes last: only then does the status register say which stack pointer it is. */
        unsigned reg = (M68K_REG_A7 + step) % REGISTERS;
        if (reg != M68K_REG_SP && (!before || wanted[reg] != before[reg])) {
            m68k_set_reg((m68k_register_t)reg, wanted[reg]);
        }
    }
}

m68ki_cpu_core *m68k_internals(void) {
    if (!musashi.internals_are_out) {
        musashi_machine();
        musashi_describe(&lent, original.registers);
        original.int_level = lent.int_level;
        original.stopped = lent.stopped;
        musashi.internals_are_out = true;
    }
    return &lent;
}

void musashi_put_back_internals(void) {
    uint32_t wanted[REGISTERS];
    musashi.internals_are_out = false;
    musashi_registers_of(&lent, wanted);
    musashi_set_registers(wanted, original.registers);
    if (lent.int_level != original.int_level) {
        m68k_set_irq(lent.int_level >> 8);
    }
    if (original.stopped && !lent.stopped && !musashi_in_access()) {
        musashi.settings.halted = false;
        musashi_check(lift68k_wake(musashi.machine));
    } else if (lent.stopped & ~original.stopped & STOP_LEVEL_HALT) {
        m68k_pulse_halt();
    }
}
