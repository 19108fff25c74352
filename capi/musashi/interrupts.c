/* Interrupt requests. Any thread or signal handler may make one, so it is only noted. The thread
 * that has the CPU drives the machine's lines to match, at once if the request is its callback's. */

#include <stdatomic.h>

#include "private.h"

/* A request is a level, and above it a count of the rises to 7, none of which may be missed. */
enum { LEVEL = 7, RISE = 8 };

static atomic_uint requested, virtual_lines;
/* The request that the machine's lines show. */
static unsigned driven;
static atomic_bool is_driving;

/* The machine that is in a run, and whether this thread runs it. */
static _Atomic(lift68k_machine *) running;
static _Thread_local bool is_runner;

#define LOAD(variable) atomic_load_explicit(&(variable), memory_order_acquire)
#define STORE(variable, value) atomic_store_explicit(&(variable), value, memory_order_release)

static void move_line(unsigned from, unsigned to) {
    if (to != from && to) {
        musashi_check(lift68k_set_interrupt(musashi_machine(), CLIENT, to, true));
    }
    if (to != from && from) {
        musashi_check(lift68k_set_interrupt(musashi_machine(), CLIENT, from, false));
    }
}

static void drive_lines(void) {
    STORE(is_driving, true);
    atomic_signal_fence(memory_order_seq_cst);
    unsigned request = LOAD(requested), level = driven & LEVEL;
    if (request / RISE != driven / RISE) {
        move_line(level, 0);
        move_line(0, level = 7);
    }
    move_line(level, request & LEVEL);
    driven = request;
    STORE(is_driving, false);
}

void musashi_begin_run(void) {
    is_runner = true;
    STORE(running, musashi.machine);
    if (LOAD(requested) != driven) {
        drive_lines();
    }
}

void musashi_end_run(void) {
    STORE(running, NULL);
    is_runner = false;
}

void m68k_set_irq(unsigned int int_level) {
    unsigned before = LOAD(requested), level = int_level & LEVEL;
    bool rises = level == 7 && (before & LEVEL) != 7;
    STORE(requested, ((before & ~LEVEL) + (rises ? RISE : 0)) | level);

    lift68k_machine *machine = LOAD(running);
    if (!machine) {
        return;
    }
    if (is_runner && !LOAD(is_driving) && lift68k_private_caller(machine) != FROM_ELSEWHERE) {
        drive_lines();
    } else {
        lift68k_stop(machine);
    }
}

/* Clears the request that is being acknowledged, but not a newer one from another thread. */
void musashi_withdraw_request(void) {
    unsigned acknowledged = driven;
    atomic_compare_exchange_strong(&requested, &acknowledged, driven & ~LEVEL);
    drive_lines();
}

void m68k_set_virq(unsigned int level, unsigned int active) {
    unsigned line = level <= 7 ? 1u << level : 0, lines, highest;
    active ? atomic_fetch_or(&virtual_lines, line) : atomic_fetch_and(&virtual_lines, ~line);
    /* Another thread may move its own line meanwhile. */
    do {
        lines = LOAD(virtual_lines);
        for (highest = 7; highest > 0 && !(lines >> highest & 1); highest--) {}
        m68k_set_irq(highest);
    } while (lines != LOAD(virtual_lines));
}

unsigned int m68k_get_virq(unsigned int level) {
    return level <= 7 && (LOAD(virtual_lines) >> level & 1);
}

/* This also brings the machine's lines up to date. */
struct interrupts musashi_interrupts(void) {
    if (LOAD(requested) != driven) {
        drive_lines();
    }
    return (struct interrupts){LOAD(requested) & LEVEL, (uint8_t)LOAD(virtual_lines)};
}

void musashi_set_interrupts(struct interrupts interrupts) {
    STORE(virtual_lines, interrupts.virtual_lines);
    m68k_set_irq(interrupts.level);
    drive_lines();
}

/* A snapshot has the lines themselves, so these two leave the machine alone. */
void musashi_save_interrupts(uint8_t saved[SAVED_INTERRUPTS]) {
    unsigned request = LOAD(requested);
    saved[0] = driven & LEVEL;
    saved[1] = request & LEVEL;
    saved[2] = request / RISE != driven / RISE;
    saved[3] = (uint8_t)LOAD(virtual_lines);
}

void musashi_restore_interrupts(const uint8_t saved[SAVED_INTERRUPTS]) {
    driven = saved[0] & LEVEL;
    STORE(requested, (saved[1] & LEVEL) + (saved[2] ? RISE : 0));
    STORE(virtual_lines, saved[3]);
}
