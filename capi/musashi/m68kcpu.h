/*
 * The parts of Musashi's internals that programs use, provided by lift68k.
 * Licence: MIT OR Apache-2.0.
 *
 * m68ki_cpu is a copy of the CPU, made when it is named. What the program changes in it is put back
 * when it next runs, resets or saves the CPU, gets or sets a register, or returns from a callback.
 * A pointer into it lasts no longer.
 */

#ifndef M68KCPU__HEADER
#define M68KCPU__HEADER

#include <limits.h>
#include <stdint.h>
#include <stdio.h>

#include "m68k.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef int8_t sint8;
typedef int16_t sint16;
typedef int32_t sint32;
typedef uint8_t uint8;
typedef uint16_t uint16;
typedef uint32_t uint32;
typedef int sint;
typedef unsigned int uint;

/* This is also the layout of a context, whose fields m68k_set_context heeds. */
typedef struct m68ki_cpu_core {
    uint dar[16];
    uint pc;
    uint sp[7]; /* see REG_USP, REG_ISP and REG_MSP */
    uint vbr, sfc, dfc, cacr, caar;
    uint t1_flag, t0_flag, s_flag, m_flag, int_mask;
    uint x_flag, n_flag, not_z_flag, v_flag, c_flag;
    uint int_level; /* times 256, as int_mask is */
    uint stopped;   /* STOP_LEVEL_STOP can be cleared but not set */
    uint ppc, address_mask; /* only to read */
    uint lift68k_private[981];
} m68ki_cpu_core;

m68ki_cpu_core *m68k_internals(void);
void m68k_internals_use_cycles(int cycles);
uint m68k_internals_read(uint address, uint size);
void m68k_internals_write(uint address, uint size, uint value);

#define m68ki_cpu (*m68k_internals())

#define REG_DA m68ki_cpu.dar
#define REG_D m68ki_cpu.dar
#define REG_A (m68ki_cpu.dar + 8)
#define REG_SP m68ki_cpu.dar[15]
#define REG_PC m68ki_cpu.pc
#define REG_PPC m68ki_cpu.ppc
#define REG_IR m68k_get_reg(NULL, M68K_REG_IR)
#define REG_SP_BASE m68ki_cpu.sp
#define REG_USP m68ki_cpu.sp[0]
#define REG_ISP m68ki_cpu.sp[4]
#define REG_MSP m68ki_cpu.sp[6]
#define REG_VBR m68ki_cpu.vbr
#define REG_SFC m68ki_cpu.sfc
#define REG_DFC m68ki_cpu.dfc
#define REG_CACR m68ki_cpu.cacr
#define REG_CAAR m68ki_cpu.caar

#define CPU_INT_LEVEL m68ki_cpu.int_level
#define CPU_STOPPED m68ki_cpu.stopped
#define CPU_ADDRESS_MASK m68ki_cpu.address_mask
#define ADDRESS_68K(address) ((address) & CPU_ADDRESS_MASK)
#define STOP_LEVEL_STOP 1
#define STOP_LEVEL_HALT 2

/* Each flag is one bit of its field, except that Z is set when its field is zero. */
#define FLAG_T1 m68ki_cpu.t1_flag
#define FLAG_T0 m68ki_cpu.t0_flag
#define FLAG_S m68ki_cpu.s_flag
#define FLAG_M m68ki_cpu.m_flag
#define FLAG_INT_MASK m68ki_cpu.int_mask
#define FLAG_X m68ki_cpu.x_flag
#define FLAG_N m68ki_cpu.n_flag
#define FLAG_Z m68ki_cpu.not_z_flag
#define FLAG_V m68ki_cpu.v_flag
#define FLAG_C m68ki_cpu.c_flag

#define SFLAG_SET 4
#define SFLAG_CLEAR 0
#define MFLAG_SET 2
#define MFLAG_CLEAR 0
#define XFLAG_SET 0x100
#define XFLAG_CLEAR 0
#define NFLAG_SET 0x80
#define NFLAG_CLEAR 0
#define VFLAG_SET 0x80
#define VFLAG_CLEAR 0
#define CFLAG_SET 0x100
#define CFLAG_CLEAR 0
#define ZFLAG_SET 0
#define ZFLAG_CLEAR 0xffffffff

#define m68ki_get_sr() m68k_get_reg(NULL, M68K_REG_SR)
#define m68ki_get_ccr() (m68ki_get_sr() & 0x1f)
#define m68ki_set_sr(value) m68k_set_reg(M68K_REG_SR, value)
#define m68ki_set_sr_noint(value) m68ki_set_sr(value)
#define m68ki_set_ccr(value) m68ki_set_sr((m68ki_get_sr() & 0xff00) | ((value) & 0x1f))
#define m68ki_jump(address) m68k_set_reg(M68K_REG_PC, address)

#define GET_CYCLES() m68k_cycles_remaining()
#define ADD_CYCLES(cycles) m68k_modify_timeslice(cycles)
#define SET_CYCLES(cycles) m68k_modify_timeslice((cycles) - m68k_cycles_remaining())
#define USE_CYCLES(cycles) m68k_internals_use_cycles(cycles)
#define USE_ALL_CYCLES() USE_CYCLES(GET_CYCLES())

/* These take no time and raise no exception. */
#define m68ki_read_8(address) m68k_internals_read(address, 1)
#define m68ki_read_16(address) m68k_internals_read(address, 2)
#define m68ki_read_32(address) m68k_internals_read(address, 4)
#define m68ki_write_8(address, value) m68k_internals_write(address, 1, value)
#define m68ki_write_16(address, value) m68k_internals_write(address, 2, value)
#define m68ki_write_32(address, value) m68k_internals_write(address, 4, value)

static inline void m68ki_push(uint size, uint value) {
    m68k_internals_write(REG_SP -= size, size, value);
}

static inline uint m68ki_pull(uint size) {
    return m68k_internals_read((REG_SP += size) - size, size);
}

#define m68ki_push_16(value) m68ki_push(2, value)
#define m68ki_push_32(value) m68ki_push(4, value)
#define m68ki_pull_16() m68ki_pull(2)
#define m68ki_pull_32() m68ki_pull(4)

#define MASK_OUT_ABOVE_8(value) ((value) & 0xff)
#define MASK_OUT_ABOVE_16(value) ((value) & 0xffff)
#define MASK_OUT_ABOVE_32(value) ((value) & 0xffffffff)
#define MASK_OUT_BELOW_8(value) ((value) & ~0xff)
#define MASK_OUT_BELOW_16(value) ((value) & ~0xffff)
#define MAKE_INT_8(value) ((sint8)(value))
#define MAKE_INT_16(value) ((sint16)(value))
#define MAKE_INT_32(value) ((sint32)(value))

enum {
    EXCEPTION_RESET = 0,
    EXCEPTION_BUS_ERROR = 2,
    EXCEPTION_ADDRESS_ERROR,
    EXCEPTION_ILLEGAL_INSTRUCTION,
    EXCEPTION_ZERO_DIVIDE,
    EXCEPTION_CHK,
    EXCEPTION_TRAPV,
    EXCEPTION_PRIVILEGE_VIOLATION,
    EXCEPTION_TRACE,
    EXCEPTION_1010,
    EXCEPTION_1111,
    EXCEPTION_FORMAT_ERROR = 14,
    EXCEPTION_UNINITIALIZED_INTERRUPT,
    EXCEPTION_SPURIOUS_INTERRUPT = 24,
    EXCEPTION_INTERRUPT_AUTOVECTOR = 24,
    EXCEPTION_TRAP_BASE = 32
};

#ifdef __cplusplus
}
#endif

#endif
