/* The choice of CPU, reset and time slices. */

#include <stdio.h>
#include <stdlib.h>

#include "private.h"

struct musashi musashi;

/* Musashi's interface has no way to report an error. */
void musashi_fail(const char *why) {
    fprintf(stderr, "lift68k-musashi: %s\n", why);
    abort();
}

lift68k_model musashi_model(unsigned type) {
    switch (type) {
    case M68K_CPU_TYPE_68000: return LIFT68K_MODEL_68000;
    case M68K_CPU_TYPE_68010: return LIFT68K_MODEL_68010;
    case M68K_CPU_TYPE_SCC68070: return LIFT68K_MODEL_68012;
    case M68K_CPU_TYPE_68EC020: return LIFT68K_MODEL_68EC020;
    case M68K_CPU_TYPE_68EC030: return LIFT68K_MODEL_68EC030;
    case M68K_CPU_TYPE_68030: return LIFT68K_MODEL_68030;
    case M68K_CPU_TYPE_68EC040: return LIFT68K_MODEL_68EC040;
    case M68K_CPU_TYPE_68LC040: return LIFT68K_MODEL_68LC040;
    case M68K_CPU_TYPE_68040: return LIFT68K_MODEL_68040;
    default: return LIFT68K_MODEL_68020;
    }
}

static lift68k_machine *new_machine(unsigned type) {
    uint32_t options = 0;
    if (type == M68K_CPU_TYPE_SCC68070) {
        fprintf(stderr,
                "lift68k-musashi: CPU type %u is not emulated, so a 68012 stands in for it\n", type);
    } else if (type > M68K_CPU_TYPE_68020) {
        /* Musashi's FPU never asks for support software, so its guests have none. */
        options = LIFT68K_OPTION_FPU | LIFT68K_OPTION_SUPPORT_SOFTWARE;
    }
    lift68k_machine *machine;
    lift68k_status status = lift68k_new(musashi_model(type), options, &machine);
    if (status == LIFT68K_OK) {
        status = lift68k_add_device(machine, &musashi_client, NULL, NULL);
    }
    if (status != LIFT68K_OK) {
        musashi_fail(lift68k_status_text(status));
    }
    return machine;
}

/* Makes the machine of this type the current one. The caller gives it its registers. */
void musashi_select(unsigned type) {
    if (!musashi.machines[type]) {
        musashi.machines[type] = new_machine(type);
    }
    musashi.settings.type = type;
    if (musashi.machine != musashi.machines[type]) {
        musashi.machine = musashi.machines[type];
        musashi_replay_mappings();
    }
}

lift68k_machine *m68k_get_machine(void) {
    musashi_catch_up();
    return musashi_machine();
}

const lift68k_outcome *m68k_get_outcome(void) {
    return &musashi.outcome;
}

/* Whether the CPU is in use. If so, it will be free after the running instruction, and
 * musashi.deferred is looked at then. */
bool musashi_must_defer(void) {
    if (!musashi.executing && !musashi.resetting && !musashi_in_access()) {
        return false;
    }
    lift68k_end_slice(musashi.machine);
    return musashi.deferred.any = true;
}

static void set_resetting(bool resetting) {
    musashi.resetting = resetting;
    musashi_choose_path();
}

void m68k_pulse_reset(void) {
    lift68k_machine *machine = m68k_get_machine();
    if (musashi_must_defer()) {
        musashi.deferred.reset = true;
        m68k_end_timeslice();
        return;
    }
    musashi.settings.halted = false;
    musashi_set_interrupts((struct interrupts){0});

    uint64_t before = lift68k_cycles(machine);
    set_resetting(true);
    musashi_check(lift68k_reset(machine));
    set_resetting(false);
    musashi.settings.reset_cycles = (int)(lift68k_cycles(machine) - before);

    /* Musashi fetches no instruction yet, so programs may load memory or set the PC afterwards. */
    musashi_check(lift68k_wake(machine));
    m68k_set_reg(M68K_REG_PC, m68k_get_reg(NULL, M68K_REG_PC));
}

int m68k_cycles_run(void) {
    return musashi.executing ? (int)(lift68k_cycles(musashi.machine) - musashi.start)
                             : musashi.used;
}

int m68k_cycles_remaining(void) {
    return (int)(musashi.budget - m68k_cycles_run());
}

void m68k_modify_timeslice(int cycles) {
    musashi.budget += cycles;
    lift68k_end_slice(musashi_machine());
}

void m68k_end_timeslice(void) {
    musashi.budget = m68k_cycles_run();
    lift68k_end_slice(musashi_machine());
}

void m68k_internals_use_cycles(int cycles) {
    if (musashi.executing && cycles > 0) {
        musashi_check(lift68k_add_cycles(musashi.machine, (uint32_t)cycles));
    } else {
        m68k_modify_timeslice(-cycles);
    }
}

static void heed(lift68k_exit exit) {
    switch (exit) {
    case LIFT68K_EXIT_SLICE_ENDED:
    case LIFT68K_EXIT_STOP_REQUESTED:
    case LIFT68K_EXIT_ASLEEP: break;
    case LIFT68K_EXIT_HALTED: musashi.settings.halted = true; break;
    /* The program has asked the machine for this one. */
    default: musashi.budget = musashi.used;
    }
}

/* Runs on from what is already used, until the slice is over or a callback needs the CPU. */
static void run_part(void) {
    int64_t left = musashi.budget - musashi.used;
    musashi.start = lift68k_cycles(musashi.machine) - (uint64_t)musashi.used;
    musashi.executing = true;
    musashi_begin_run();
    musashi_check(lift68k_run(musashi.machine, left > 0 ? (uint64_t)left : 1, &musashi.outcome));
    musashi_end_run();
    musashi.executing = false;
    musashi.used += (int)musashi.outcome.cycles;

    if (musashi.outcome.exit != LIFT68K_EXIT_BUDGET) {
        heed(musashi.outcome.exit);
    }
    if (musashi.deferred.any) {
        musashi_apply_deferred();
    }
}

int m68k_execute(int num_cycles) {
    /* This leaves room for the last instruction to overrun, within an int. */
    const int64_t longest = INT32_MAX - (1 << 16);

    musashi_machine();
    musashi_catch_up();
    if (musashi.executing || musashi.resetting) {
        musashi_fail("m68k_execute was called from a callback");
    }
    int reset_cycles = musashi.settings.reset_cycles;
    musashi.settings.reset_cycles = 0;
    if (reset_cycles > 0 && num_cycles <= reset_cycles) {
        return reset_cycles;
    }

    musashi.budget = num_cycles - reset_cycles;
    musashi.used = 0;
    do {
        musashi.budget = musashi.budget < longest ? musashi.budget : longest;
        if (!musashi.settings.halted) {
            run_part();
        } else if (musashi.used < musashi.budget) {
            musashi.used = (int)musashi.budget;
        }
    } while (musashi.used < musashi.budget);
    return musashi.used;
}

void m68k_pulse_halt(void) {
    musashi.settings.halted = true;
    lift68k_end_slice(musashi_machine());
}
