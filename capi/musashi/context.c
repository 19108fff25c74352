/* Registers and contexts. */

#include <string.h>

#include "private.h"

/* Indexed by Musashi's numbers, from its PC on. Those before are the same in both. */
static const lift68k_register special_registers[] = {
    LIFT68K_REG_PC,  LIFT68K_REG_SR,   LIFT68K_REG_A7,   LIFT68K_REG_USP,
    LIFT68K_REG_SSP, LIFT68K_REG_MSP,  LIFT68K_REG_SFC,  LIFT68K_REG_DFC,
    LIFT68K_REG_VBR, LIFT68K_REG_CACR, LIFT68K_REG_CAAR,
};

static lift68k_register register_of(unsigned reg) {
    return reg < M68K_REG_PC ? reg : special_registers[reg - M68K_REG_PC];
}

static uint32_t current(unsigned reg) {
    uint32_t value = 0;
    reg = reg == M68K_REG_SP ? M68K_REG_A7 : reg;
    if (musashi.deferred.register_mask >> reg & 1) {
        return musashi.deferred.registers[reg];
    }
    if (reg == M68K_REG_PC && !musashi.in_acknowledge) {
        return lift68k_private_running_pc(musashi_machine());
    }
    musashi_check(lift68k_get_register(musashi_machine(), register_of(reg), &value));
    return value;
}

void musashi_get_registers(uint32_t registers[REGISTERS]) {
    musashi_check(lift68k_private_get_registers(musashi_machine(), registers));
    /* Only a callback can see others than the machine has. */
    for (unsigned reg = 0; musashi.executing && reg < REGISTERS; reg++) {
        if (reg == M68K_REG_PC || musashi.deferred.register_mask) {
            registers[reg] = current(reg);
        }
    }
}

uint32_t musashi_previous_pc(void) {
    return musashi.executing ? lift68k_private_previous_pc(musashi.machine) : current(M68K_REG_PC);
}

/* What a context has beyond Musashi's own fields. */
struct hidden {
    struct settings settings;
    uint8_t virtual_lines;
    bool was_stopped;
    /* The registers as they were saved, to tell which the program has changed since. */
    uint32_t registers[REGISTERS];
    /* The exact state of the CPU follows. There is none if it was saved within an instruction. */
    size_t cpu_size;
};

enum {
    HIDDEN_AT = offsetof(m68ki_cpu_core, lift68k_private),
    CPU_AT = HIDDEN_AT + sizeof(struct hidden),
    CPU_CAPACITY = sizeof(m68ki_cpu_core) - CPU_AT,
};

/* A program's context may be at any alignment, so its fields are only ever copied. */
static void unpack(const void *context, m68ki_cpu_core *fields, struct hidden *hidden) {
    memcpy(fields, context, HIDDEN_AT);
    memcpy(hidden, (const char *)context + HIDDEN_AT, sizeof *hidden);
}

static unsigned saved_register(const void *context, m68k_register_t reg) {
    m68ki_cpu_core fields;
    struct hidden hidden;
    unpack(context, &fields, &hidden);
    musashi_registers_of(&fields, hidden.registers);
    return reg == M68K_REG_PPC        ? fields.ppc
           : reg == M68K_REG_CPU_TYPE ? hidden.settings.type
                                      : hidden.registers[reg];
}

unsigned int m68k_get_reg(void *context, m68k_register_t reg) {
    musashi_machine();
    musashi_catch_up();
    switch (reg) {
    case M68K_REG_PREF_ADDR: return m68k_get_reg(context, M68K_REG_PC);
    case M68K_REG_PREF_DATA: return musashi_peek(m68k_get_reg(context, M68K_REG_PC));
    case M68K_REG_IR: return musashi_peek(m68k_get_reg(context, M68K_REG_PPC));
    case M68K_REG_PPC: return context ? saved_register(context, reg) : musashi_previous_pc();
    case M68K_REG_CPU_TYPE: return context ? saved_register(context, reg) : musashi.settings.type;
    default:
        return (unsigned)reg >= REGISTERS ? 0
               : context                  ? saved_register(context, reg)
                                          : current(reg);
    }
}

void m68k_set_reg(m68k_register_t reg, unsigned int value) {
    musashi_catch_up();
    reg = reg == M68K_REG_SP ? M68K_REG_A7 : reg;
    if (reg == M68K_REG_CPU_TYPE) {
        m68k_set_cpu_type(value);
    } else if ((unsigned)reg >= REGISTERS) {
        return;
    } else if (musashi_in_access() && musashi_must_defer()) {
        musashi.deferred.register_mask |= 1u << reg;
        musashi.deferred.registers[reg] = value;
    } else {
        musashi_check(lift68k_set_register(musashi_machine(), register_of(reg), value));
    }
}

static void save(void *context, unsigned type) {
    lift68k_machine *machine = m68k_get_machine();
    m68ki_cpu_core fields;
    struct hidden hidden;
    memset(&hidden, 0, sizeof hidden);
    musashi_describe(&fields, hidden.registers);
    memcpy(&hidden.settings, &musashi.settings, sizeof hidden.settings);
    hidden.settings.type = type;
    hidden.was_stopped = fields.stopped;
    hidden.virtual_lines = musashi_interrupts().virtual_lines;

    char *cpu = (char *)context + CPU_AT;
    if (type == musashi.settings.type && !musashi_in_access()) {
        musashi_check(lift68k_private_save_cpu(machine, cpu, CPU_CAPACITY, &hidden.cpu_size));
    }
    memset(cpu + hidden.cpu_size, 0, CPU_CAPACITY - hidden.cpu_size);
    memcpy(context, &fields, HIDDEN_AT);
    memcpy((char *)context + HIDDEN_AT, &hidden, sizeof hidden);
}

static void load(const void *context) {
    m68ki_cpu_core fields;
    struct hidden hidden;
    unpack(context, &fields, &hidden);
    if (hidden.settings.type == M68K_CPU_TYPE_INVALID && hidden.cpu_size == 0) {
        hidden.settings.type = M68K_CPU_TYPE_68000;
    }
    unsigned type = hidden.settings.type;
    if (type == M68K_CPU_TYPE_INVALID || type >= CPU_TYPES || hidden.cpu_size > CPU_CAPACITY) {
        musashi_fail("m68k_set_context was given something that m68k_get_context did not write");
    }
    if (musashi.machine && musashi.machine != musashi.machines[type]) {
        musashi_set_interrupts((struct interrupts){0});
    }
    musashi_select(type);
    /* The lines come first: the saved CPU then replaces any edge that they made. */
    musashi_set_interrupts((struct interrupts){fields.int_level >> 8 & 7, hidden.virtual_lines});
    musashi.settings = hidden.settings;
    musashi.settings.halted = fields.stopped & STOP_LEVEL_HALT;
    musashi_install_hooks();

    bool is_exact = hidden.cpu_size > 0;
    if (is_exact) {
        const char *cpu = (const char *)context + CPU_AT;
        musashi_check(lift68k_private_load_cpu(musashi.machine, cpu, hidden.cpu_size));
    }
    if (!is_exact || (!fields.stopped && hidden.was_stopped)) {
        musashi_check(lift68k_wake(musashi.machine));
    }
    uint32_t wanted[REGISTERS];
    musashi_registers_of(&fields, wanted);
    musashi_set_registers(wanted, is_exact ? hidden.registers : NULL);
}

unsigned int m68k_context_size(void) {
    return sizeof(m68ki_cpu_core);
}

unsigned int m68k_get_context(void *dst) {
    if (dst) {
        musashi_machine();
        save(dst, musashi.settings.type);
    }
    return m68k_context_size();
}

static m68ki_cpu_core deferred_context;

void m68k_set_context(void *src) {
    if (!src) {
        return;
    }
    musashi.internals_are_out = false;
    if (musashi_must_defer()) {
        memcpy(&deferred_context, src, sizeof deferred_context);
        musashi.deferred.has_context = true;
    } else {
        load(src);
    }
}

void m68k_set_cpu_type(unsigned int cpu_type) {
    m68ki_cpu_core context;
    if (cpu_type == M68K_CPU_TYPE_INVALID || cpu_type >= CPU_TYPES ||
        cpu_type == musashi.settings.type) {
        return;
    }
    if (musashi_must_defer()) {
        musashi.deferred.type = cpu_type;
        return;
    }
    save(&context, cpu_type);
    load(&context);
}

void musashi_apply_deferred(void) {
    struct deferred deferred = musashi.deferred;
    musashi.deferred = (struct deferred){0};

    if (deferred.hooks) {
        musashi_install_hooks();
    }
    if (deferred.has_context) {
        load(&deferred_context);
    }
    m68k_set_cpu_type(deferred.type);
    if (deferred.reset) {
        m68k_pulse_reset();
    }
    for (unsigned reg = 0; deferred.register_mask >> reg; reg++) {
        if (deferred.register_mask >> reg & 1) {
            m68k_set_reg((m68k_register_t)reg, deferred.registers[reg]);
        }
    }
}
