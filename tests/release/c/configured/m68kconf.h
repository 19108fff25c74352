/* A configuration in Musashi's style, which renames the memory functions and names its handlers. */

#define OPT_OFF 0
#define OPT_ON 1
#define OPT_SPECIFY_HANDLER 2

#define M68K_SEPARATE_READS OPT_ON
#define M68K_SIMULATE_PD_WRITES OPT_ON
#define M68K_EMULATE_INT_ACK OPT_SPECIFY_HANDLER
#define M68K_INT_ACK_CALLBACK(A) board_acknowledge(A)
#define M68K_EMULATE_RESET OPT_SPECIFY_HANDLER
#define M68K_RESET_CALLBACK() board_reset()
#define M68K_EMULATE_FC OPT_OFF
#define M68K_SET_FC_CALLBACK(A) this_function_does_not_exist(A)

int board_acknowledge(int level);
void board_reset(void);

#define m68k_read_memory_8 board_read_8
#define m68k_read_memory_16 board_read_16
#define m68k_read_memory_32 board_read_32
#define m68k_write_memory_8(A, V) board_write_8(A, V)
#define m68k_write_memory_16(A, V) board_write_16(A, V)
#define m68k_write_memory_32(A, V) board_write_32(A, V)
#define m68k_read_disassembler_16(A) board_peek(A)
