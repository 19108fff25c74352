/* Musashi's table of opcodes, which lift68k has no need to build. Licence: MIT OR Apache-2.0. */

#ifndef M68KOPS__HEADER
#define M68KOPS__HEADER

#define m68ki_build_opcode_table() ((void)0)

#endif
