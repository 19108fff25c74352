/* What the files of the Musashi drop-in share. It is a client of the C API, and keeps the one CPU
 * that Musashi's interface has in `musashi`. */

#ifndef LIFT68K_MUSASHI_PRIVATE_H
#define LIFT68K_MUSASHI_PRIVATE_H

#define M68K_NO_CONF
#define M68K_NO_GLUE
#include "lift68k.h"
#include "m68kcpu.h"

/* See capi/src/private.rs. */
enum caller { FROM_ELSEWHERE, FROM_HOOK, FROM_DEVICE };
uint32_t lift68k_private_caller(lift68k_machine *);
lift68k_status lift68k_private_save_cpu(lift68k_machine *, void *buffer, size_t capacity,
                                        size_t *size);
lift68k_status lift68k_private_load_cpu(lift68k_machine *, const void *saved, size_t size);
lift68k_status lift68k_private_get_registers(lift68k_machine *, uint32_t values[27]);
uint32_t lift68k_private_previous_pc(lift68k_machine *);
uint32_t lift68k_private_running_pc(lift68k_machine *);
bool lift68k_private_is_instruction(lift68k_model, uint16_t word);
bool lift68k_private_is_truncated(lift68k_model, const void *code, size_t size);

#pragma GCC visibility push(hidden)

/* The machine's first device, which stands for the program's read and write functions. */
enum { CLIENT = 0 };
enum { REGISTERS = M68K_REG_CAAR + 1, CPU_TYPES = M68K_CPU_TYPE_SCC68070 + 1 };

struct callbacks {
    int (*int_ack)(int);
    void (*bkpt_ack)(unsigned);
    void (*reset)(void);
    void (*pc_changed)(unsigned);
    int (*tas)(void);
    int (*illegal)(int);
    int (*trap)(int);
    void (*function_code)(unsigned);
    void (*instruction)(unsigned);
    void (*rte)(void);
    void (*cmpild)(unsigned, int);
};

/* The part of a context that the machine does not hold. */
struct settings {
    unsigned type;
    bool halted;
    /* What the last reset cost, until m68k_execute has accounted for it. */
    int reset_cycles;
    struct callbacks callbacks;
};

/* What a callback asked for that must wait until the instruction is complete. */
struct deferred {
    /* Whether any of the rest is set. */
    bool any;
    bool reset;
    bool hooks;
    bool has_context;
    unsigned type;
    uint32_t register_mask;
    uint32_t registers[REGISTERS];
};

struct musashi {
    lift68k_machine *machine;
    struct settings settings;
    bool executing;
    bool resetting;
    bool in_acknowledge;
    /* Whether the program has named m68ki_cpu since its changes were last put back. */
    bool internals_are_out;
    bool bus_error;
    /* The time slice: its length, and what the runs of it that are over have used. */
    int64_t budget;
    int used;
    /* The clock when the current run began. */
    uint64_t start;
    lift68k_outcome outcome;
    struct deferred deferred;
    /* One for each type that has been used, as a machine cannot change its model. */
    lift68k_machine *machines[CPU_TYPES];
};

extern struct musashi musashi;

/* cpu.c */
_Noreturn void musashi_fail(const char *why);
lift68k_model musashi_model(unsigned type);
void musashi_select(unsigned type);
bool musashi_must_defer(void);

static inline void musashi_check(lift68k_status status) {
    if (status != LIFT68K_OK) {
        musashi_fail(lift68k_error_message(musashi.machine));
    }
}

static inline lift68k_machine *musashi_machine(void) {
    if (!musashi.machine) {
        musashi_select(M68K_CPU_TYPE_68000);
    }
    return musashi.machine;
}

/* Whether the program is being called in the middle of an instruction. */
static inline bool musashi_in_access(void) {
    return lift68k_private_caller(musashi.machine) == FROM_DEVICE;
}

/* bus.c */
extern const lift68k_device musashi_client;
uint16_t musashi_peek(uint32_t address);
void musashi_choose_path(void);

/* callbacks.c */
void musashi_install_hooks(void);
int32_t musashi_acknowledge(lift68k_machine *machine, void *user, uint8_t level);
void musashi_reset_devices(lift68k_machine *machine, void *user);

/* context.c */
void musashi_get_registers(uint32_t registers[REGISTERS]);
uint32_t musashi_previous_pc(void);
void musashi_apply_deferred(void);

/* internals.c */
void musashi_describe(m68ki_cpu_core *core, uint32_t registers[REGISTERS]);
void musashi_registers_of(const m68ki_cpu_core *core, uint32_t registers[REGISTERS]);
void musashi_set_registers(const uint32_t wanted[REGISTERS], const uint32_t before[REGISTERS]);
void musashi_put_back_internals(void);

/* Comes first in each function that uses the CPU, and last in each call of the program. */
static inline void musashi_catch_up(void) {
    if (musashi.internals_are_out) {
        musashi_put_back_internals();
    }
}

/* interrupts.c */
struct interrupts {
    uint8_t level, virtual_lines;
};
void musashi_begin_run(void);
void musashi_end_run(void);
struct interrupts musashi_interrupts(void);
void musashi_set_interrupts(struct interrupts interrupts);
enum { SAVED_INTERRUPTS = 4 };
void musashi_save_interrupts(uint8_t saved[SAVED_INTERRUPTS]);
void musashi_restore_interrupts(const uint8_t saved[SAVED_INTERRUPTS]);
void musashi_withdraw_request(void);

/* map.c */
uint32_t musashi_address_mask(unsigned type);
void musashi_replay_mappings(void);

#pragma GCC visibility pop

#endif
