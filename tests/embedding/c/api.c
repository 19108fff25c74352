/* The C API: its errors, its callbacks and its threads. */

#include <lift68k.h>
#include <pthread.h>
#include <string.h>

#include "check.h"

#define OK(call) EQUAL(call, LIFT68K_OK)

enum { RAM_SIZE = 0x2000, PORT = 0x7000, STOP = 0x4E72 };

static lift68k_machine *boot(uint8_t *ram) {
    lift68k_machine *m;
    lift68k_mapping mapping = {.kind = LIFT68K_MAP_RAM};
    OK(lift68k_new(LIFT68K_MODEL_68000, 0, &m));
    OK(lift68k_add_buffer(m, ram, RAM_SIZE, true, &mapping.backing));
    OK(lift68k_map(m, 0, RAM_SIZE - 1, &mapping));
    OK(lift68k_set_register(m, LIFT68K_REG_A7, RAM_SIZE));
    OK(lift68k_set_register(m, LIFT68K_REG_PC, 0x400));
    return m;
}

static uint32_t reg(lift68k_machine *m, lift68k_register which) {
    uint32_t value;
    OK(lift68k_get_register(m, which, &value));
    return value;
}

static lift68k_outcome run(lift68k_machine *m, uint64_t budget) {
    lift68k_outcome outcome;
    OK(lift68k_run(m, budget, &outcome));
    return outcome;
}

static void bad_arguments_are_errors(void) {
    static uint8_t ram[RAM_SIZE];
    static const uint8_t rom[16] = {1};
    lift68k_machine *m = boot(ram), *none = m;
    lift68k_mapping mapping = {.kind = LIFT68K_MAP_RAM, .backing = 9};
    uint32_t value;

    EQUAL(lift68k_new(99, 0, &none), LIFT68K_ERROR_ARGUMENT);
    CHECK(!none);
    EQUAL(lift68k_new(0, LIFT68K_OPTION_INTERPRETER | LIFT68K_OPTION_VERIFY, &none),
          LIFT68K_ERROR_ARGUMENT);
    EQUAL(lift68k_run(NULL, 1, NULL), LIFT68K_ERROR_ARGUMENT);
    EQUAL(lift68k_get_register(m, 99, &value), LIFT68K_ERROR_ARGUMENT);
    CHECK(strcmp(lift68k_error_message(m), "there is no register 99") == 0);
    EQUAL(lift68k_get_register(m, 0, NULL), LIFT68K_ERROR_ARGUMENT);
    EQUAL(lift68k_set_interrupt(m, LIFT68K_HOST, 8, true), LIFT68K_ERROR_ARGUMENT);
    EQUAL(lift68k_schedule(m, 0, 1), LIFT68K_ERROR_ARGUMENT);
    EQUAL(lift68k_map(m, 0, 1, &mapping), LIFT68K_ERROR_ARGUMENT);
    EQUAL(lift68k_add_ram(m, 0, 0x1000000, NULL), LIFT68K_ERROR_MAP);
    EQUAL(lift68k_allocate(m, SIZE_MAX / 2, &value), LIFT68K_ERROR_NO_MEMORY);
    EQUAL(lift68k_read(m, RAM_SIZE - 1, &value, 4), LIFT68K_ERROR_ACCESS);
    EQUAL(lift68k_read_backing(m, 0, SIZE_MAX, &value, 4), LIFT68K_ERROR_ACCESS);
    EQUAL(lift68k_load_snapshot(m, "no/such/file"), LIFT68K_ERROR_IO);

    /* Nothing may write a constant buffer. */
    OK(lift68k_add_buffer(m, rom, sizeof rom, false, &mapping.backing));
    EQUAL(lift68k_map(m, 0x4000, 0x400F, &mapping), LIFT68K_ERROR_MAP);
    mapping.kind = LIFT68K_MAP_ROM;
    OK(lift68k_map(m, 0x4000, 0x400F, &mapping));
    EQUAL(lift68k_load(m, 0x4000, "x", 1), LIFT68K_ERROR_ACCESS);
    EQUAL(lift68k_write_backing(m, mapping.backing, 0, "x", 1), LIFT68K_ERROR_ACCESS);
    OK(lift68k_release(m, mapping.backing));
    EQUAL(lift68k_release(m, mapping.backing), LIFT68K_ERROR_ARGUMENT);
    OK(lift68k_free(m));
    OK(lift68k_free(NULL));
}

static bool latch_write(lift68k_machine *m, void *user, const lift68k_access *access,
                        uint32_t value) {
    *(uint32_t *)user = value;
    EQUAL(access->address, PORT + 6);
    EQUAL(access->offset, 2);
    EQUAL(access->size, 2);
    EQUAL(access->function_code, 5);
    EQUAL(access->cycle, 8);
    EQUAL(lift68k_cycles(m), 8);
    EQUAL(reg(m, LIFT68K_REG_PC), 0x400);
    EQUAL(lift68k_set_register(m, LIFT68K_REG_D0, 1), LIFT68K_ERROR_BUSY);
    EQUAL(lift68k_run(m, 1, NULL), LIFT68K_ERROR_BUSY);
    EQUAL(lift68k_free(m), LIFT68K_ERROR_BUSY);
    OK(lift68k_write(m, 0x1000, "DMA", 3));
    OK(lift68k_add_cycles(m, 6));
    OK(lift68k_set_interrupt(m, LIFT68K_HOST, 7, true));
    OK(lift68k_end_slice(m));
    return true;
}

static size_t latch_save(void *user, void *buffer, size_t capacity) {
    if (capacity >= 4) {
        memcpy(buffer, user, 4);
    }
    return 4;
}

static bool latch_restore(void *user, const void *saved, size_t size) {
    return size == 4 && memcpy(user, saved, 4);
}

static void a_device_is_called_and_saved(void) {
    static uint8_t ram[RAM_SIZE], snapshot[2 * RAM_SIZE];
    PUT(ram + 0x400, 0x31FC, 0x1234, PORT + 6); /* move.w #$1234,PORT+6 */
    PUT(ram + 0x7C, 0, 0x500);
    PUT(ram + 0x500, STOP, 0x2700);
    lift68k_machine *m = boot(ram);
    uint32_t latch = 0;
    lift68k_device device = {.write = latch_write, .save = latch_save, .restore = latch_restore};
    lift68k_mapping mapping = {.kind = LIFT68K_MAP_DEVICE, .width = 2, .mirror = 4};
    OK(lift68k_add_device(m, &device, &latch, &mapping.device));
    OK(lift68k_map(m, PORT, PORT + 15, &mapping));

    lift68k_outcome outcome = run(m, 1000);
    EQUAL(outcome.exit, LIFT68K_EXIT_SLICE_ENDED);
    EQUAL(outcome.cycles, 16 + 6);
    CHECK(latch == 0x1234 && memcmp(ram + 0x1000, "DMA", 3) == 0);

    size_t size;
    EQUAL(lift68k_snapshot(m, NULL, 0, &size), LIFT68K_ERROR_TOO_SMALL);
    OK(lift68k_snapshot(m, snapshot, size, &size));
    OK(lift68k_save_snapshot(m, "api.snapshot"));
    for (int from_file = 0; from_file < 2; from_file++) {
        EQUAL(run(m, 1000).exit, LIFT68K_EXIT_ASLEEP);
        EQUAL(reg(m, LIFT68K_REG_PC), 0x504);
        latch = ram[0x1000] = 0;
        EQUAL(lift68k_restore(m, snapshot, size - 1), LIFT68K_ERROR_SNAPSHOT);
        OK(from_file ? lift68k_load_snapshot(m, "api.snapshot")
                     : lift68k_restore(m, snapshot, size));
        CHECK(latch == 0x1234 && ram[0x1000] == 'D' && lift68k_cycles(m) == 22);
    }
    OK(lift68k_free(m));
}

static lift68k_action double_d0(lift68k_machine *m, void *user,
                                const lift68k_exception *exception) {
    (void)user;
    EQUAL(lift68k_step(m, NULL), LIFT68K_ERROR_BUSY);
    OK(lift68k_set_register(m, LIFT68K_REG_D0, 2 * reg(m, LIFT68K_REG_D0)));
    return exception->vector == LIFT68K_VECTOR_LINE_A ? LIFT68K_ACTION_RESUME : LIFT68K_ACTION_STOP;
}

static void count(lift68k_machine *m, void *user, const lift68k_exception *exception) {
    (void)m;
    ((int *)user)[exception != NULL]++;
}

static void hooks_and_debugging_aids_work(void) {
    static uint8_t ram[RAM_SIZE];
    PUT(ram + 0x400, 0x7003, 0xA000, 0x21C0, 0x1000,
        0xF000); /* moveq; line A; move.l d0,$1000; line F */
    lift68k_machine *m = boot(ram);
    int counts[2] = {0};
    OK(lift68k_set_hook(m, LIFT68K_VECTOR_LINE_A, LIFT68K_VECTOR_LINE_F, double_d0, NULL));
    OK(lift68k_set_tracer(m, count, counts));
    OK(lift68k_add_breakpoint(m, 0x404));
    OK(lift68k_add_watchpoint(m, 0x1002, 0x1003, LIFT68K_WATCH_WRITE));

    lift68k_outcome outcome = run(m, 1000);
    CHECK(outcome.exit == LIFT68K_EXIT_BREAKPOINT && outcome.address == 0x404);
    outcome = run(m, 1000);
    CHECK(outcome.exit == LIFT68K_EXIT_WATCHPOINT && outcome.address == 0x1002 && outcome.write);
    outcome = run(m, 1000);
    CHECK(outcome.exit == LIFT68K_EXIT_EXCEPTION && outcome.exception.pc == 0x408);
    CHECK(get_bytes(ram + 0x1000, 4) == 6 && reg(m, LIFT68K_REG_D0) == 12);
    CHECK(counts[0] == 4 && counts[1] == 2);
    OK(lift68k_remove_breakpoint(m, 0x404));
    EQUAL(lift68k_remove_watchpoint(m, 0x1002, 0x1003, LIFT68K_WATCH_READ), LIFT68K_ERROR_ARGUMENT);
    OK(lift68k_free(m));

    char text[32];
    uint32_t length;
    OK(lift68k_disassemble(LIFT68K_MODEL_68000, 0x404, ram + 0x404, 8, text, sizeof text, &length));
    CHECK(length == 4 && strncmp(text, "move.l", 6) == 0);
    EQUAL(lift68k_disassemble(LIFT68K_MODEL_68000, 0, ram + 0x404, 8, text, 4, NULL),
          LIFT68K_ERROR_TOO_SMALL);
}

/* Adds `step` to D0 in a hot loop, and then, once the host has patched the loop, twice that. */
static void *add_up(void *argument) {
    uint16_t step = *(uint16_t *)argument;
    uint8_t *ram = calloc(1, RAM_SIZE);
    PUT(ram + 0x400, 0x0680, 0, step, 0x60F8); /* loop: addi.l #step,d0; bra.s loop */
    lift68k_machine *m = boot(ram);
    const uint64_t turns = 300000, cycles = turns * (16 + 10);
    EQUAL(run(m, cycles).cycles, cycles);
    OK(lift68k_stop_jit_thread(m));
    EQUAL(run(m, cycles).cycles, cycles);
    EQUAL(lift68k_compiled_instructions(m) > 0, HAS_JIT);
    PUT(ram + 0x404, 2 * step);
    OK(lift68k_report_write(m, ram + 0x404, 2));
    EQUAL(run(m, cycles).cycles, cycles);
    EQUAL(reg(m, LIFT68K_REG_D0), 4 * turns * step);
    OK(lift68k_free(m));
    free(ram);
    return NULL;
}

static void *stop(void *machine) {
    OK(lift68k_stop(machine));
    return NULL;
}

static void machines_run_on_threads_and_are_stopped_from_others(void) {
    pthread_t threads[2];
    uint16_t steps[2] = {3, 5};
    for (int i = 0; i < 2; i++) {
        EQUAL(pthread_create(&threads[i], NULL, add_up, &steps[i]), 0);
    }
    for (int i = 0; i < 2; i++) {
        EQUAL(pthread_join(threads[i], NULL), 0);
    }

    static uint8_t ram[RAM_SIZE];
    PUT(ram + 0x400, 0x60FE);
    lift68k_machine *m = boot(ram);
    EQUAL(pthread_create(&threads[0], NULL, stop, m), 0);
    EQUAL(run(m, UINT64_MAX).exit, LIFT68K_EXIT_STOP_REQUESTED);
    EQUAL(pthread_join(threads[0], NULL), 0);
    OK(lift68k_free(m));
}

static void count_destruction(void *user) { ++*(int *)user; }

static void structs_that_grow(void) {
    /* As a later release's header might have it. */
    struct {
        lift68k_config known;
        uint64_t later;
    } config = {.known = {.model = LIFT68K_MODEL_68020, .cache_bytes = 1 << 20}};
    lift68k_machine *m;
    EQUAL(lift68k_new_ex(&config.known, &m), LIFT68K_ERROR_ARGUMENT);
    config.known.size = sizeof config, config.later = 1;
    EQUAL(lift68k_new_ex(&config.known, &m), LIFT68K_ERROR_ARGUMENT);
    config.later = 0;
    EQUAL(lift68k_new_ex(&config.known, &m), LIFT68K_OK);

    int destroyed = 0;
    lift68k_device_ex device = {.destroy = count_destruction};
    EQUAL(lift68k_add_device_ex(m, &device, &destroyed, NULL), LIFT68K_ERROR_ARGUMENT);
    CHECK(strstr(lift68k_error_message(m), "sizeof"));
    device.size = sizeof device;
    EQUAL(lift68k_add_device_ex(m, &device, &destroyed, NULL), LIFT68K_OK);

    lift68k_mapping_ex mapping = {.size = sizeof mapping, .base.kind = LIFT68K_MAP_RAM};
    EQUAL(lift68k_allocate(m, 0x100, &mapping.base.backing), LIFT68K_OK);
    EQUAL(lift68k_map_ex(m, 0x40000000, 0x400000FF, NULL), LIFT68K_ERROR_ARGUMENT);
    EQUAL(lift68k_map_ex(m, 0x40000000, 0x400000FF, &mapping), LIFT68K_OK);
    EQUAL(lift68k_write(m, 0x400000FF, "!", 1), LIFT68K_OK);

    EQUAL(destroyed, 0);
    lift68k_free(m);
    EQUAL(destroyed, 1);
}

static void snapshots_without_rom(void) {
    static uint8_t rom[0x4000], snapshot[0x8000];
    lift68k_machine *m;
    lift68k_backing_id backing;
    size_t whole, size;
    uint8_t byte;
    memset(rom, 0xA5, sizeof rom);
    EQUAL(lift68k_new(LIFT68K_MODEL_68000, 0, &m), LIFT68K_OK);
    EQUAL(lift68k_add_rom(m, 0, rom, sizeof rom, &backing), LIFT68K_OK);
    EQUAL(lift68k_snapshot(m, snapshot, sizeof snapshot, &whole), LIFT68K_OK);
    EQUAL(lift68k_snapshot_without(m, NULL, 1, snapshot, sizeof snapshot, &size), LIFT68K_ERROR_ARGUMENT);
    EQUAL(lift68k_snapshot_without(m, &backing, 1, snapshot, sizeof snapshot, &size), LIFT68K_OK);
    CHECK(whole > sizeof rom && size < 0x400);
    EQUAL(lift68k_restore(m, snapshot, size), LIFT68K_OK);
    CHECK(lift68k_read(m, 9, &byte, 1) == LIFT68K_OK && byte == 0xA5);
    lift68k_free(m);
}

static uint8_t common_ram[0x4000];

static lift68k_machine *sharer(uint32_t options, uint32_t pc) {
    lift68k_machine *m;
    lift68k_mapping ram = {.kind = LIFT68K_MAP_RAM};
    EQUAL(lift68k_new(LIFT68K_MODEL_68000, options, &m), LIFT68K_OK);
    EQUAL(lift68k_add_buffer(m, common_ram, sizeof common_ram, true, &ram.backing), LIFT68K_OK);
    EQUAL(lift68k_map(m, 0, sizeof common_ram - 1, &ram), LIFT68K_OK);
    lift68k_set_register(m, LIFT68K_REG_PC, pc);
    return m;
}

static lift68k_action run_other(lift68k_machine *m, void *other, const lift68k_exception *trap) {
    (void)m, (void)trap;
    lift68k_run(other, 30, NULL);
    return LIFT68K_ACTION_RESUME;
}

/* One CPU sums in a loop whose ADDQ the other keeps changing: between runs, and from a hook. */
static uint32_t sum_in_shared_ram(uint32_t options) {
    /* again: move.w #9999,d2; loop: addq.l #1,d0; dbra d2,loop; trap #0; bra.s again */
    PUT(common_ram + 0x1000, 0x343C, 9999, 0x5280, 0x51CA, 0xFFFC, 0x4E40, 0x60F2);
    /* loop: eori.w #$0400,$1004; bra.s loop */
    PUT(common_ram + 0x2000, 0x0A78, 0x0400, 0x1004, 0x60F8);
    lift68k_machine *adder = sharer(options, 0x1000), *patcher = sharer(options, 0x2000);
    lift68k_set_hook(adder, LIFT68K_VECTOR_TRAP, LIFT68K_VECTOR_TRAP, run_other, patcher);
    for (int turn = 0; turn < 12; turn++) {
        lift68k_run(adder, 500000, NULL);
        if (turn % 3) {
            lift68k_run(patcher, 30, NULL);
        } else {
            EQUAL(lift68k_write(patcher, 0x1004, "\x5A", 1), LIFT68K_OK);
        }
    }
    uint32_t sum;
    lift68k_get_register(adder, LIFT68K_REG_D0, &sum);
    CHECK(!HAS_JIT || options == LIFT68K_OPTION_INTERPRETER || lift68k_compiled_instructions(adder));
    lift68k_free(adder), lift68k_free(patcher);
    return sum;
}

int main(void) {
    uint32_t sum = sum_in_shared_ram(LIFT68K_OPTION_INTERPRETER);
    EQUAL(sum_in_shared_ram(LIFT68K_OPTION_NO_THREAD), sum);
    EQUAL(sum_in_shared_ram(0), sum);
    snapshots_without_rom();
    structs_that_grow();
    bad_arguments_are_errors();
    a_device_is_called_and_saved();
    hooks_and_debugging_aids_work();
    machines_run_on_threads_and_are_stopped_from_others();
    puts("passed");
}
