/* What the three Musashi clients share: CLIENT ROM ROUNDS unchanged|mapped
 *
 * Each runs a ROM of benches/workloads/console, and prints what that prints and then how many
 * interrupts it served. They build with Musashi and with the drop-in. */

#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "m68k.h"

enum { ROM_SIZE = 0x40000, RAM = 0xFF0000, RAM_SIZE = 0x10000, PORTS = 0xC00000 };
enum { OUTPUT = 0, EXIT = 2, LINE_DONE = 4, ARGUMENT = 6, STATUS = 8, DATA = 10, FRAME_DONE = 12 };
enum { FRAME_LEVEL = 2, LINE_LEVEL = 4 };

static const char *argument;
static int has_ended, exit_status;
static unsigned long interrupts;
/* The cycles of the slices that are over. */
static uint64_t elapsed;
static uint16_t video_memory[0x8000], video_address;

/* Each client has these. */
static void load(const uint8_t *image);
static void map_memory(void);
static void run_frame(void);

static void run_until(uint64_t cycle) {
    if (elapsed < cycle) {
        elapsed += (uint64_t)m68k_execute((int)(cycle - elapsed));
    }
}

static unsigned read_port(unsigned address) {
    switch (address & 0x1E) {
    case ARGUMENT: return *argument ? (unsigned)*argument++ : 0;
    case STATUS: return (uint8_t)((elapsed + (uint64_t)m68k_cycles_run()) >> 8);
    default: return video_memory[video_address & 0x7FFF];
    }
}

static void write_port(unsigned address, unsigned value) {
    switch (address & 0x1E) {
    case OUTPUT: putchar((int)value); break;
    case EXIT: has_ended = 1, exit_status = (int)value; break;
    case LINE_DONE: interrupts++, m68k_set_virq(LINE_LEVEL, 0); break;
    case DATA: video_memory[video_address++ & 0x7FFF] = (uint16_t)value; break;
    case FRAME_DONE: interrupts++, m68k_set_virq(FRAME_LEVEL, 0); break;
    }
}

/* With this set, a request stays until its handler clears it. */
static int acknowledge(int level) {
    (void)level;
    return (int)M68K_INT_ACK_AUTOVECTOR;
}

int main(int argc, char **argv) {
    static uint8_t image[ROM_SIZE];
    FILE *file = argc == 4 ? fopen(argv[1], "rb") : NULL;
    if (!file || fread(image, 1, sizeof image, file) == sizeof image) {
        fputs("usage: CLIENT ROM ROUNDS unchanged|mapped\n", stderr);
        return 2;
    }
    argument = argv[2];
    load(image);
    m68k_init();
    m68k_set_cpu_type(M68K_CPU_TYPE_68000);
    m68k_set_int_ack_callback(acknowledge);
    if (strcmp(argv[3], "mapped") == 0) {
        map_memory();
    }
    m68k_pulse_reset();
    while (!has_ended) {
        run_frame();
    }
    printf("%lu", interrupts);
    return exit_status;
}

#ifndef M68K_IS_LIFT68K
#define m68k_map_memory(address, size, memory, kind) abort()
#endif
