/* The disassembler. */

#include <stdio.h>
#include <string.h>

#include "private.h"

/* For a program that calls the library without our header. It need not define it. */
#pragma weak m68k_read_disassembler_16

/* Programs give Musashi a buffer of at least this size. */
enum { TEXT_SIZE = 100, LONGEST_INSTRUCTION = 22 };

/* Where the words come from: `read`, or else the bytes. */
struct source {
    unsigned (*read)(unsigned);
    const unsigned char *bytes;
};

static bool is_cpu_type(unsigned type) {
    return type != M68K_CPU_TYPE_INVALID && type < CPU_TYPES;
}

/* Takes one more word at a time, so as to read nothing past the instruction. */
static unsigned disassemble(char *text, unsigned pc, unsigned type, struct source source) {
    uint8_t code[LONGEST_INSTRUCTION];
    uint32_t length = 0;
    char whole[256] = "";
    for (unsigned size = 0; is_cpu_type(type) && size < sizeof code;) {
        if (source.read) {
            unsigned word = source.read((pc + size) & musashi_address_mask(type));
            code[size] = (uint8_t)(word >> 8);
            code[size + 1] = (uint8_t)word;
        } else {
            memcpy(code + size, source.bytes + size, 2);
        }
        size += 2;
        if (!lift68k_private_is_truncated(musashi_model(type), code, size)) {
            lift68k_disassemble(musashi_model(type), pc, code, size, whole, sizeof whole, &length);
            break;
        }
    }
    snprintf(text, TEXT_SIZE, "%.*s", TEXT_SIZE - 1, whole);
    return length;
}

unsigned int m68k_conf_disassemble(char *str_buff, unsigned int pc, unsigned int cpu_type,
                                   unsigned int (*read)(unsigned int address)) {
    if (!read) {
        musashi_fail("m68k_disassemble needs the program to define m68k_read_disassembler_16");
    }
    return disassemble(str_buff, pc, cpu_type, (struct source){.read = read});
}

unsigned int m68k_disassemble(char *str_buff, unsigned int pc, unsigned int cpu_type) {
    return m68k_conf_disassemble(str_buff, pc, cpu_type, m68k_read_disassembler_16);
}

unsigned int m68k_disassemble_raw(char *str_buff, unsigned int pc, const unsigned char *opdata,
                                  const unsigned char *argdata, unsigned int cpu_type) {
    (void)argdata;
    return disassemble(str_buff, pc, cpu_type, (struct source){.bytes = opdata});
}

unsigned int m68k_is_valid_instruction(unsigned int instruction, unsigned int cpu_type) {
    return is_cpu_type(cpu_type) &&
           lift68k_private_is_instruction(musashi_model(cpu_type), (uint16_t)instruction);
}
