/* The device that stands for the program's read and write functions. */

#include <string.h>

#include "private.h"

/* These serve a program that calls the library without our header, as from another language. */
#pragma weak m68k_read_memory_8
#pragma weak m68k_read_memory_16
#pragma weak m68k_read_memory_32
#pragma weak m68k_write_memory_8
#pragma weak m68k_write_memory_16
#pragma weak m68k_write_memory_32

static struct m68k_conf_memory memory = {
    .read = {m68k_read_memory_8, m68k_read_memory_16, m68k_read_memory_32},
    .write = {m68k_write_memory_8, m68k_write_memory_16, m68k_write_memory_32},
    .fetch = m68k_read_memory_16,
    .read_program = {m68k_read_memory_8, m68k_read_memory_16, m68k_read_memory_32},
};
static bool is_configured;

/* Whether an access is nothing but a call of one of those. */
static bool is_plain;

static struct callbacks *const callbacks = &musashi.settings.callbacks;

/* Where the next fetch is if the program counter does not jump. */
static uint32_t next_fetch;

void musashi_choose_path(void) {
    is_plain = !musashi.resetting && !callbacks->function_code && !callbacks->pc_changed;
    for (int size = 0; size < 3; size++) {
        is_plain &= memory.read[size] && memory.write[size];
    }
}

void m68k_conf_set_memory(const struct m68k_conf_memory *configured) {
    memory = *configured;
    is_configured = true;
    musashi_choose_path();
}

void m68k_conf_offer_memory(const struct m68k_conf_memory *offered) {
    if (!is_configured && offered->fetch) {
        memory = *offered;
        musashi_choose_path();
    }
}

static _Noreturn void missing_function(void) {
    musashi_fail("the program lacks one of m68k_read_memory_* and m68k_write_memory_*. "
                 "If its m68kconf.h renames them, add that file's folder with -I");
}

typedef unsigned (*reader)(unsigned address);
typedef void (*writer)(unsigned address, unsigned value);

static uint32_t read_with(reader read, uint32_t address) {
    if (!read) {
        missing_function();
    }
    return read(address);
}

static void write_with(writer write, uint32_t address, uint32_t value) {
    if (!write) {
        missing_function();
    }
    write(address, value);
}

/* Reads as the host, which no bus error reaches. */
static uint32_t peek(reader read, uint32_t address, uint32_t size) {
    uint8_t bytes[4];
    uint32_t value = 0;
    address &= musashi_address_mask(musashi.settings.type);
    if (lift68k_read(musashi_machine(), address, bytes, size) == LIFT68K_OK) {
        for (uint32_t at = 0; at < size; at++) {
            value = value << 8 | bytes[at];
        }
        return value;
    }
    bool bus_error = musashi.bus_error;
    value = read_with(read, address);
    musashi.bus_error = bus_error;
    return value;
}

/* Reads a word of an instruction again. */
uint16_t musashi_peek(uint32_t address) {
    return (uint16_t)peek(memory.fetch, address, 2);
}

uint m68k_internals_read(uint address, uint size) {
    return peek(memory.read[size / 2], address, size);
}

void m68k_internals_write(uint address, uint size, uint value) {
    uint8_t bytes[4] = {value >> 24, value >> 16, value >> 8, value};
    address &= musashi_address_mask(musashi.settings.type);
    if (lift68k_write(musashi_machine(), address, bytes + 4 - size, size) != LIFT68K_OK) {
        bool bus_error = musashi.bus_error;
        write_with(memory.write[size / 2], address, value & 0xFFFFFFFFu >> 8 * (4 - size));
        musashi.bus_error = bus_error;
    }
}

void m68k_pulse_bus_error(void) {
    musashi.bus_error = musashi_in_access() && !musashi.in_acknowledge;
}

static bool end_access(void) {
    if (!(musashi.bus_error | musashi.internals_are_out)) {
        return true;
    }
    bool failed = musashi.bus_error;
    musashi.bus_error = false;
    musashi_catch_up();
    return !failed;
}

static reader reader_for(const lift68k_access *access) {
    return access->fetch                      ? memory.fetch
           : (access->function_code & 3) != 2 ? memory.read[access->size / 2]
                                              : memory.read_program[access->size / 2];
}

static bool read_with_callbacks(const lift68k_access *access, uint32_t *value) {
    if (access->fetch && musashi.resetting) {
        /* m68k_pulse_reset throws these words away. */
        return true;
    }
    if (callbacks->function_code) {
        callbacks->function_code(access->function_code);
    }
    if (access->fetch) {
        if (callbacks->pc_changed && access->address != next_fetch) {
            callbacks->pc_changed(access->address);
        }
        next_fetch = access->address + 2;
    }
    *value = read_with(reader_for(access), access->address);
    return end_access();
}

/* Stops the compiler from merging the calls before it. */
#define KEEP_APART(number) __asm__ volatile("" : : "i"(number))

static bool client_read(lift68k_machine *machine, void *user, const lift68k_access *access,
                        uint32_t *value) {
    (void)machine, (void)user;
    if (!is_plain) {
        return read_with_callbacks(access, value);
    }
    /* A call that always goes to one function is much the cheapest, so each size has its own. */
    if (access->fetch) {
        *value = memory.fetch(access->address);
        KEEP_APART(0);
    } else if (access->size == 4) {
        *value = reader_for(access)(access->address);
        KEEP_APART(4);
    } else if (access->size == 2) {
        *value = reader_for(access)(access->address);
        KEEP_APART(2);
    } else {
        *value = reader_for(access)(access->address);
    }
    return end_access();
}

static uint16_t running_opcode(void) {
    return musashi_peek(lift68k_private_previous_pc(musashi.machine));
}

static bool is_refused_tas(const lift68k_access *access) {
    return access->locked && callbacks->tas && (running_opcode() & 0xFFC0) == 0x4AC0 &&
           !callbacks->tas();
}

static bool client_write(lift68k_machine *machine, void *user, const lift68k_access *access,
                         uint32_t value) {
    (void)machine, (void)user;
    writer write = memory.write[access->size / 2];
    if (callbacks->function_code) {
        callbacks->function_code(access->function_code);
    }
    if (memory.write_predecrement && access->size == 4 && (running_opcode() & 0xF1C0) == 0x2100) {
        write = memory.write_predecrement;
    }
    if (access->size == 4) {
        write_with(write, access->address, value);
        KEEP_APART(4);
    } else if (access->size == 2) {
        write_with(write, access->address, value);
        KEEP_APART(2);
    } else if (!is_refused_tas(access)) {
        write_with(write, access->address, value);
    }
    return end_access();
}

/* What a snapshot of the machine has of the drop-in. The version comes first. */
enum { SAVED_VERSION = 1, SAVED_SIZE = 4 + SAVED_INTERRUPTS };

static size_t client_save(void *user, void *buffer, size_t capacity) {
    (void)user;
    int reset_cycles = musashi.settings.reset_cycles;
    uint8_t saved[SAVED_SIZE] = {SAVED_VERSION, musashi.settings.halted,
                                 (uint8_t)(reset_cycles >> 8), (uint8_t)reset_cycles};
    musashi_save_interrupts(saved + 4);
    if (capacity >= sizeof saved) {
        memcpy(buffer, saved, sizeof saved);
    }
    return sizeof saved;
}

static bool client_restore(void *user, const void *bytes, size_t size) {
    (void)user;
    const uint8_t *saved = bytes;
    if (size != SAVED_SIZE || saved[0] != SAVED_VERSION) {
        return false;
    }
    musashi.settings.halted = saved[1];
    musashi.settings.reset_cycles = saved[2] << 8 | saved[3];
    musashi.internals_are_out = false;
    musashi_restore_interrupts(saved + 4);
    return true;
}

const lift68k_device musashi_client = {
    .read = client_read,
    .write = client_write,
    .acknowledge = musashi_acknowledge,
    .reset = musashi_reset_devices,
    .save = client_save,
    .restore = client_restore,
};
