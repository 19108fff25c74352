/* A client's memory, in a file that includes none of Musashi's headers. It is C, and also C++. */

unsigned char memory[0x1000] = {
    0, 0, 0x08, 0, 0, 0, 0, 8,       /* the stack is at $800, and the program follows */
    0x2F, 0x3C, 0xCA, 0xFE, 0xF0, 0x0D, /* move.l #$CAFEF00D,-(sp) */
    0x2A, 0x1F,                      /* move.l (sp)+,d5 */
    0x60, 0xFE,                      /* bra.s * */
};

unsigned m68k_read_memory_8(unsigned at) { return memory[at % sizeof memory]; }
unsigned m68k_read_memory_16(unsigned at) { return memory[at] * 256u + memory[at + 1]; }
unsigned m68k_read_memory_32(unsigned at) {
    return m68k_read_memory_16(at) * 65536 + m68k_read_memory_16(at + 2);
}
unsigned m68k_read_disassembler_16(unsigned at) { return m68k_read_memory_16(at); }

void m68k_write_memory_8(unsigned at, unsigned value) { memory[at] = (unsigned char)value; }
void m68k_write_memory_16(unsigned at, unsigned value) {
    m68k_write_memory_8(at, value / 256), m68k_write_memory_8(at + 1, value);
}
void m68k_write_memory_32(unsigned at, unsigned value) {
    m68k_write_memory_16(at, value / 65536), m68k_write_memory_16(at + 2, value);
}
