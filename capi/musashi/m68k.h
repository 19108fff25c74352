/*
 * The interface of the Musashi 68000 emulator, provided by lift68k. Licence: MIT OR Apache-2.0.
 *
 * A program written for Musashi 3.3 to 4 builds against this header unchanged, and is interpreted.
 * "What lift68k adds" has the calls that turn the JIT on. docs/musashi.md lists every difference.
 *
 * As in Musashi there is one CPU for the process, and only one thread at a time may use it. Any
 * thread or signal handler may call m68k_set_irq and m68k_set_virq.
 */

#ifndef M68K__HEADER
#define M68K__HEADER

#include <stddef.h>

/* Defined by this header, and not by Musashi's. */
#define M68K_IS_LIFT68K 1

#ifdef __cplusplus
extern "C" {
#endif

#ifndef ARRAY_LENGTH
#define ARRAY_LENGTH(array) (sizeof(array) / sizeof((array)[0]))
#endif

#ifndef FALSE
#define FALSE 0
#define TRUE 1
#endif

/* The program's own configuration is optional. Define M68K_NO_CONF to have it ignored. */
#if defined(M68K_NO_CONF)
#elif defined(MUSASHI_CNF)
#include MUSASHI_CNF
#define M68K_HAS_CONF 1
#elif defined(__has_include)
#if __has_include("m68kconf.h")
#include "m68kconf.h"
#define M68K_HAS_CONF 1
#elif defined(M68K_CONF_IN_FOLDER)
#if __has_include(M68K_CONF_IN_FOLDER)
#include M68K_CONF_IN_FOLDER
#define M68K_HAS_CONF 1
#endif
#endif
#endif

#define M68K_IRQ_NONE 0
#define M68K_IRQ_1 1
#define M68K_IRQ_2 2
#define M68K_IRQ_3 3
#define M68K_IRQ_4 4
#define M68K_IRQ_5 5
#define M68K_IRQ_6 6
#define M68K_IRQ_7 7

/* What the interrupt acknowledge callback can answer in place of a vector. */
#define M68K_INT_ACK_AUTOVECTOR 0xffffffff
#define M68K_INT_ACK_SPURIOUS 0xfffffffe

/* Those after the 68020 are not emulated: see m68k_set_cpu_type. */
enum {
    M68K_CPU_TYPE_INVALID,
    M68K_CPU_TYPE_68000,
    M68K_CPU_TYPE_68010,
    M68K_CPU_TYPE_68EC020,
    M68K_CPU_TYPE_68020,
    M68K_CPU_TYPE_68EC030,
    M68K_CPU_TYPE_68030,
    M68K_CPU_TYPE_68EC040,
    M68K_CPU_TYPE_68LC040,
    M68K_CPU_TYPE_68040,
    M68K_CPU_TYPE_SCC68070
};

typedef enum {
    M68K_REG_D0, M68K_REG_D1, M68K_REG_D2, M68K_REG_D3,
    M68K_REG_D4, M68K_REG_D5, M68K_REG_D6, M68K_REG_D7,
    M68K_REG_A0, M68K_REG_A1, M68K_REG_A2, M68K_REG_A3,
    M68K_REG_A4, M68K_REG_A5, M68K_REG_A6, M68K_REG_A7,
    M68K_REG_PC,
    M68K_REG_SR,
    M68K_REG_SP, /* A7 again */
    M68K_REG_USP,
    M68K_REG_ISP,
    M68K_REG_MSP,
    M68K_REG_SFC,
    M68K_REG_DFC,
    M68K_REG_VBR,
    M68K_REG_CACR,
    M68K_REG_CAAR,
    M68K_REG_PREF_ADDR, /* the program counter */
    M68K_REG_PREF_DATA, /* the word there */
    M68K_REG_PPC,       /* in a callback, the address of the running instruction */
    M68K_REG_IR,        /* the word there */
    M68K_REG_CPU_TYPE
} m68k_register_t;

/* ---- What the program defines ---- */

unsigned int m68k_read_memory_8(unsigned int address);
unsigned int m68k_read_memory_16(unsigned int address);
unsigned int m68k_read_memory_32(unsigned int address);
void m68k_write_memory_8(unsigned int address, unsigned int value);
void m68k_write_memory_16(unsigned int address, unsigned int value);
void m68k_write_memory_32(unsigned int address, unsigned int value);

/* Only with M68K_SEPARATE_READS. Instructions are fetched a word at a time. */
unsigned int m68k_read_immediate_16(unsigned int address);
unsigned int m68k_read_immediate_32(unsigned int address);
unsigned int m68k_read_pcrelative_8(unsigned int address);
unsigned int m68k_read_pcrelative_16(unsigned int address);
unsigned int m68k_read_pcrelative_32(unsigned int address);

/* With M68K_SIMULATE_PD_WRITES, and if the program has it, for MOVE.L to -(An). */
void m68k_write_memory_32_pd(unsigned int address, unsigned int value);

/* Only for m68k_disassemble, which reads a word at a time. */
unsigned int m68k_read_disassembler_8(unsigned int address);
unsigned int m68k_read_disassembler_16(unsigned int address);
unsigned int m68k_read_disassembler_32(unsigned int address);

/* ---- Callbacks. Each works once it is set, and NULL removes it. ---- */

/* Answers an interrupt with its vector. With none, it is autovectored and clears itself. */
void m68k_set_int_ack_callback(int (*callback)(int int_level));
/* BKPT ran, on a 68010 or later. */
void m68k_set_bkpt_ack_callback(void (*callback)(unsigned int data));
/* RESET ran. */
void m68k_set_reset_instr_callback(void (*callback)(void));
/* The next fetch from unmapped memory does not follow on from the last. */
void m68k_set_pc_changed_callback(void (*callback)(unsigned int new_pc));
/* TAS is about to write to unmapped memory. Zero leaves the write out. */
void m68k_set_tas_instr_callback(int (*callback)(void));
/* An illegal opcode was met. Nonzero goes on after it, with no exception. */
void m68k_set_illg_instr_callback(int (*callback)(int opcode));
/* TRAP ran. Nonzero goes on after it, with no exception. */
void m68k_set_trap_instr_callback(int (*callback)(int trap));
/* Comes before each access to unmapped memory. */
void m68k_set_fc_callback(void (*callback)(unsigned int new_fc));

/* The instruction hook of Musashi 3 takes no argument. Either kind can be set. */
#if defined(__GNUC__) && !defined(__cplusplus)
typedef union __attribute__((transparent_union)) {
    void (*with_pc)(unsigned int pc);
    void (*without_pc)(void);
} m68k_instr_hook;
#else
typedef void (*m68k_instr_hook)(unsigned int pc);
#endif

/* These three come before the instruction. While one is set, everything is interpreted. */
void m68k_set_instr_hook_callback(m68k_instr_hook callback);
void m68k_set_rte_instr_callback(void (*callback)(void));
void m68k_set_cmpild_instr_callback(void (*callback)(unsigned int value, int data_register));

/* ---- The CPU ---- */

/* Removes every callback. */
void m68k_init(void);
/* The default is the 68000. An SCC68070 runs as a 68012, after a warning on stderr. */
void m68k_set_cpu_type(unsigned int cpu_type);
/* Clears the interrupt request, and loads the stack pointer and program counter from address 0. */
void m68k_pulse_reset(void);
/* Runs at least one instruction, and on until the cycles are spent. Returns how many were. */
int m68k_execute(int num_cycles);

int m68k_cycles_run(void);
int m68k_cycles_remaining(void);
void m68k_modify_timeslice(int cycles);
void m68k_end_timeslice(void);

/* Sets the level on the interrupt pins. A rise to 7 cannot be masked. */
void m68k_set_irq(unsigned int int_level);
/* Sets one of seven lines, and puts the highest that is active on the pins. */
void m68k_set_virq(unsigned int level, unsigned int active);
unsigned int m68k_get_virq(unsigned int level);

/* Halts the CPU until it is reset. */
void m68k_pulse_halt(void);
/* From a read or write function, makes that access a bus error once the function returns. */
void m68k_pulse_bus_error(void);

/* A context holds the CPU, its type, its interrupt request and its callbacks, as plain bytes.
 * One of zeros is a new 68000. */
unsigned int m68k_context_size(void);
unsigned int m68k_get_context(void *dst);
void m68k_set_context(void *src);

/* Reads a register of a context, or with NULL of the current CPU. */
unsigned int m68k_get_reg(void *context, m68k_register_t reg);
/* From a read or write function, this takes effect after the running instruction. */
void m68k_set_reg(m68k_register_t reg, unsigned int value);

unsigned int m68k_is_valid_instruction(unsigned int instruction, unsigned int cpu_type);
/* Both write at most 100 characters, the final zero included, and return the length in bytes. */
unsigned int m68k_disassemble(char *str_buff, unsigned int pc, unsigned int cpu_type);
unsigned int m68k_disassemble_raw(char *str_buff, unsigned int pc, const unsigned char *opdata,
                                  const unsigned char *argdata, unsigned int cpu_type);

/* ---- What lift68k adds ---- */

/* The CPU reads and writes the memory itself. */
#define M68K_MAP_RAM 0
/* The CPU reads the memory itself. Writes still go to m68k_write_memory_*. */
#define M68K_MAP_ROM 1

/*
 * Says that `size` bytes from `address` are plain memory, held at `memory` in the 68000's byte
 * order. Code there is compiled, and the program's read and write functions no longer see it. Call
 * it again for each mirror and to switch a bank, also from a callback. Returns 0, or -1 if the
 * arguments make no mapping.
 */
int m68k_map_memory(unsigned int address, unsigned int size, const void *memory, int kind);

/* Gives these addresses back to the program's read and write functions. */
void m68k_unmap_memory(unsigned int address, unsigned int size);

/* Says that the program has itself written these bytes of memory that is, or has been, mapped. This
 * is needed wherever they may hold code. */
void m68k_memory_written(const void *memory, size_t size);

/* The machine behind the current type of CPU, for the hooks, devices, breakpoints and snapshots of
 * lift68k.h. It lasts as long as the process: do not free it. */
struct lift68k_machine *m68k_get_machine(void);

/* What ended the last run of that machine. A breakpoint, a watchpoint or a hook that answers
 * LIFT68K_ACTION_STOP also ends m68k_execute. */
const struct lift68k_outcome *m68k_get_outcome(void);

/* ---- Reaching the program's functions ----
 *
 * Musashi is compiled with the program and its m68kconf.h. This core is already compiled, so
 * m68k_init and m68k_pulse_reset become macros that first hand it the program's functions.
 * Programs do not use anything here themselves.
 */

struct m68k_conf_memory {
    unsigned int (*read[3])(unsigned int address);
    void (*write[3])(unsigned int address, unsigned int value);
    unsigned int (*fetch)(unsigned int address);
    unsigned int (*read_program[3])(unsigned int address);
    void (*write_predecrement)(unsigned int address, unsigned int value);
};

void m68k_conf_set_memory(const struct m68k_conf_memory *memory);
/* From a file that sees no m68kconf.h. It yields to one that does. */
void m68k_conf_offer_memory(const struct m68k_conf_memory *memory);
unsigned int m68k_conf_disassemble(char *str_buff, unsigned int pc, unsigned int cpu_type,
                                   unsigned int (*read)(unsigned int address));

#ifndef M68K_NO_GLUE
#include "m68k_conf_glue.h"
#endif

#ifdef __cplusplus
}

/* A template, so that a null pointer chooses the other. */
extern "C++" template <class Void> inline void m68k_set_instr_hook_callback(Void (*callback)()) {
    m68k_set_instr_hook_callback(reinterpret_cast<m68k_instr_hook>(callback));
}
#endif

#endif
