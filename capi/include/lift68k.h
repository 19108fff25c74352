/*
 * lift68k: a cycle-exact dynamic binary translator for the Motorola 68000 family.
 * Licence: MIT OR Apache-2.0. Generated from capi/src by capi/tests/header.rs: do not edit.
 *
 * Machines share only the buffers that they are given.
 * Each may be used by one thread at a time, except for lift68k_stop.
 *
 * A function that can fail returns LIFT68K_OK or an error, which lift68k_error_message explains.
 * Null pointers and unknown numbers are errors; any other pointer must be valid for its length.
 * Ranges are given by their first and last address.
 *
 * A struct whose first field is `size` may get more fields in later releases. Start it as zeros and
 * set that field with sizeof: `lift68k_config config = {.size = sizeof config};`. Zero always means
 * the default. An older library refuses a struct that uses a field which it lacks. The other structs
 * that the caller allocates never change.
 *
 * Callbacks get the machine and their user pointer, and must return normally: no longjmp and no
 * C++ exception. A hook or the tracer may call anything but lift68k_run, lift68k_step and
 * lift68k_free. A device is called in the middle of an instruction, so it may call only the
 * functions marked "Also from a device". Other calls give LIFT68K_ERROR_BUSY.
 */

#ifndef LIFT68K_H
#define LIFT68K_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

// Attaches an MC68881 to a 68020, or an MC68882 to a 68030, or to their EC variants.
#define LIFT68K_OPTION_FPU 1

// Uses the reference interpreter alone: no thread, and no executable memory.
#define LIFT68K_OPTION_INTERPRETER 2

// Checks compiled code against the interpreter as it runs. See LIFT68K_EXIT_DIVERGED.
#define LIFT68K_OPTION_VERIFY 4

// Compiles on the calling thread, so a run pauses whenever code becomes hot.
#define LIFT68K_OPTION_NO_THREAD 8

// Names compiled code in /tmp/perf-PID.map, for Linux's perf.
#define LIFT68K_OPTION_PERF_MAP 16

// As LIFT68K_OPTION_FPU, but always an MC68882.
#define LIFT68K_OPTION_68882 256

// Attaches an MC68851 to a 68020 or a 68EC020.
#define LIFT68K_OPTION_68851 512

// Runs what a 68040 or 68060 leaves to software, with no exception.
#define LIFT68K_OPTION_SUPPORT_SOFTWARE 1024

// Memory that the guest reads and writes.
#define LIFT68K_MAP_RAM 0

// Memory whose writes are ignored.
#define LIFT68K_MAP_ROM 1

// Memory whose writes are bus errors.
#define LIFT68K_MAP_ROM_FAULTING 2

// Memory whose writes go to a device, such as a cartridge's mapper.
#define LIFT68K_MAP_ROM_WITH_DEVICE 3

// A device.
#define LIFT68K_MAP_DEVICE 4

// An answer to an interrupt acknowledge: use the level's own vector.
#define LIFT68K_AUTOVECTOR -1

// An answer to an interrupt acknowledge: the interrupt is spurious.
#define LIFT68K_SPURIOUS -2

// The vector of a bus error.
#define LIFT68K_VECTOR_BUS_ERROR 2

// The vector of an address error.
#define LIFT68K_VECTOR_ADDRESS_ERROR 3

// The vector of an illegal instruction.
#define LIFT68K_VECTOR_ILLEGAL 4

// The vector of a word from $A000 to $AFFF.
#define LIFT68K_VECTOR_LINE_A 10

// The vector of a word from $F000 up that no coprocessor took.
#define LIFT68K_VECTOR_LINE_F 11

// The vector of TRAP #0. Those of the other fifteen follow it.
#define LIFT68K_VECTOR_TRAP 32

// A watchpoint on reads. Instruction fetches do not count.
#define LIFT68K_WATCH_READ 1

// A watchpoint on writes.
#define LIFT68K_WATCH_WRITE 2

// A watchpoint on reads and writes.
#define LIFT68K_WATCH_ACCESS 3

// A CPU with its memory, devices and hooks.
typedef struct lift68k_machine lift68k_machine;

// LIFT68K_OK or a LIFT68K_ERROR_ code.
typedef uint32_t lift68k_status;

// A LIFT68K_MODEL_ constant.
typedef uint32_t lift68k_model;

// How to make a machine.
typedef struct lift68k_config {
    // The size of this struct.
    size_t size;
    // The processor.
    lift68k_model model;
    // LIFT68K_OPTION_ constants ORed together.
    uint32_t options;
    // The most bytes of compiled code to keep.
    size_t cache_bytes;
} lift68k_config;

// A LIFT68K_EXIT_ constant. Later releases may add more.
typedef uint32_t lift68k_exit;

// An exception that the guest is about to take.
typedef struct lift68k_exception {
    // The address of the instruction that caused it, or that an interrupt came before.
    uint32_t pc;
    // The address that a bus error or an address error could not reach.
    uint32_t fault_address;
    // The number of its vector.
    uint8_t vector;
    // Whether it is a bus error or an address error on a write.
    bool write;
} lift68k_exception;

// What a run or a step did.
typedef struct lift68k_outcome {
    // The cycles that really passed.
    uint64_t cycles;
    // Why it ended.
    lift68k_exit exit;
    // The address of the breakpoint, or the first watched byte that was reached.
    uint32_t address;
    // Whether a watchpoint was reached by a write.
    bool write;
    // The exception, for LIFT68K_EXIT_EXCEPTION.
    struct lift68k_exception exception;
} lift68k_outcome;

// Names a block of bytes that mappings put on the bus.
typedef uint32_t lift68k_backing_id;

// Names a device. They are numbered from 0 in the order of adding.
typedef uint32_t lift68k_device_id;

// What to put at a range of addresses. Leave the fields that do not apply zero.
typedef struct lift68k_mapping {
    // A LIFT68K_MAP_ constant.
    uint32_t kind;
    // The memory.
    lift68k_backing_id backing;
    // The device.
    lift68k_device_id device;
    // The width of the device's data bus: 1, 2 or 4 bytes. A wider access is split.
    uint32_t width;
    // Where in the backing to start, or what to add to the offsets that the device sees.
    size_t offset;
    // If this is not zero, so many bytes repeat over the whole range.
    uint32_t mirror;
} lift68k_mapping;

// A mapping, with room to grow.
typedef struct lift68k_mapping_ex {
    // The size of this struct.
    size_t size;
    // What is mapped.
    struct lift68k_mapping base;
} lift68k_mapping_ex;

// A LIFT68K_REG_ constant. D0 to D7 and then A0 to A7 are 0 to 15. A register that the CPU lacks
// reads as zero and ignores writes.
typedef uint32_t lift68k_register;

// An extended real, as the three long words that FMOVE.X would store.
typedef struct lift68k_extended {
    // The sign and exponent in the high half of the first, and then the mantissa.
    uint32_t longs[3];
} lift68k_extended;

// A read or a write, as a device sees it.
typedef struct lift68k_access {
    // The clock at the start of the bus cycle.
    uint64_t cycle;
    // The address on the bus.
    uint32_t address;
    // The distance from the start of the mapping, or of its nearest mirror.
    uint32_t offset;
    // 1, 2 or 4 bytes.
    uint8_t size;
    // The pins FC2 to FC0.
    uint8_t function_code;
    // Whether this fetches a word of an instruction.
    bool fetch;
    // Whether this is part of the indivisible cycle of TAS, CAS or CAS2.
    bool locked;
} lift68k_access;

// The functions of a device. Any may be null.
typedef struct lift68k_device {
    // Answers a read. False, or no function, is a bus error.
    bool (*read)(lift68k_machine *machine,
                 void *user,
                 const struct lift68k_access *access,
                 uint32_t *value);
    // Takes a write. False, or no function, is a bus error.
    bool (*write)(lift68k_machine *machine,
                  void *user,
                  const struct lift68k_access *access,
                  uint32_t value);
    // Called at the first instruction boundary at or after the cycle given to lift68k_schedule.
    void (*event)(lift68k_machine *machine, void *user, uint64_t due);
    // Answers the acknowledge of a level that this device asserts with a vector,
    // LIFT68K_AUTOVECTOR or LIFT68K_SPURIOUS. With no function, it is autovectored.
    int32_t (*acknowledge)(lift68k_machine *machine, void *user, uint8_t level);
    // The guest ran RESET, or the host called lift68k_reset.
    void (*reset)(lift68k_machine *machine, void *user);
    // Returns the size of the device's state, and writes it to `buffer` if it fits in `capacity`.
    // With no function, the machine refuses snapshots.
    size_t (*save)(void *user, void *buffer, size_t capacity);
    // Goes back to a saved state, or returns false. With no function, the state must be empty.
    bool (*restore)(void *user, const void *saved, size_t size);
} lift68k_device;

// A device, with room to grow.
typedef struct lift68k_device_ex {
    // The size of this struct.
    size_t size;
    // Its functions.
    struct lift68k_device base;
    // Called once, when the machine is freed. It may be null.
    void (*destroy)(void *user);
} lift68k_device_ex;

// A LIFT68K_ACTION_ constant.
typedef uint32_t lift68k_action;

// Called before any frame is built. The program counter is where a handler would return to.
typedef lift68k_action (*lift68k_hook)(lift68k_machine *machine,
                                       void *user,
                                       const struct lift68k_exception *exception);

// Called before each exception and, with a null `exception`, before each instruction.
typedef void (*lift68k_tracer)(lift68k_machine *machine,
                               void *user,
                               const struct lift68k_exception *exception);

// Success.
#define LIFT68K_OK 0

// A pointer is null, or a number names nothing.
#define LIFT68K_ERROR_ARGUMENT 1

// The function cannot be called from this callback.
#define LIFT68K_ERROR_BUSY 2

// The host refused to allocate memory.
#define LIFT68K_ERROR_NO_MEMORY 3

// A mapping does not fit the bus or its backing.
#define LIFT68K_ERROR_MAP 4

// An address is not memory of the kind that is needed.
#define LIFT68K_ERROR_ACCESS 5

// A snapshot is damaged, too new or of another machine, or a device cannot be saved.
#define LIFT68K_ERROR_SNAPSHOT 6

// A file could not be read or written.
#define LIFT68K_ERROR_IO 7

// The buffer is too small for the result.
#define LIFT68K_ERROR_TOO_SMALL 8

// A fault in lift68k. The machine can only be freed.
#define LIFT68K_ERROR_INTERNAL 9

// The MC68000.
#define LIFT68K_MODEL_68000 0

// The MC68008.
#define LIFT68K_MODEL_68008 1

// The MC68010.
#define LIFT68K_MODEL_68010 2

// The MC68012.
#define LIFT68K_MODEL_68012 3

// The MC68EC020.
#define LIFT68K_MODEL_68EC020 4

// The MC68020.
#define LIFT68K_MODEL_68020 5

// The MC68EC030.
#define LIFT68K_MODEL_68EC030 6

// The MC68030.
#define LIFT68K_MODEL_68030 7

// The MC68EC040.
#define LIFT68K_MODEL_68EC040 8

// The MC68LC040.
#define LIFT68K_MODEL_68LC040 9

// The MC68040.
#define LIFT68K_MODEL_68040 10

// The MC68EC060.
#define LIFT68K_MODEL_68EC060 11

// The MC68LC060.
#define LIFT68K_MODEL_68LC060 12

// The MC68060.
#define LIFT68K_MODEL_68060 13

// The budget is spent.
#define LIFT68K_EXIT_BUDGET 0

// The step is done.
#define LIFT68K_EXIT_STEPPED 1

// A callback called lift68k_end_slice.
#define LIFT68K_EXIT_SLICE_ENDED 2

// lift68k_stop was called.
#define LIFT68K_EXIT_STOP_REQUESTED 3

// The next instruction has a breakpoint. The next run starts by executing it.
#define LIFT68K_EXIT_BREAKPOINT 4

// The last instruction reached a watched address.
#define LIFT68K_EXIT_WATCHPOINT 5

// A hook answered LIFT68K_ACTION_STOP.
#define LIFT68K_EXIT_EXCEPTION 6

// The CPU is in STOP, and no device has an event. The run in which this comes about ends at once;
// later ones let their whole budget pass, unless it is unlimited.
#define LIFT68K_EXIT_ASLEEP 7

// A double fault has halted the CPU.
#define LIFT68K_EXIT_HALTED 8

// The engines disagree on the next instruction, and lift68k_error_message says how.
#define LIFT68K_EXIT_DIVERGED 9

// D0.
#define LIFT68K_REG_D0 0

// D1.
#define LIFT68K_REG_D1 1

// D2.
#define LIFT68K_REG_D2 2

// D3.
#define LIFT68K_REG_D3 3

// D4.
#define LIFT68K_REG_D4 4

// D5.
#define LIFT68K_REG_D5 5

// D6.
#define LIFT68K_REG_D6 6

// D7.
#define LIFT68K_REG_D7 7

// A0.
#define LIFT68K_REG_A0 8

// A1.
#define LIFT68K_REG_A1 9

// A2.
#define LIFT68K_REG_A2 10

// A3.
#define LIFT68K_REG_A3 11

// A4.
#define LIFT68K_REG_A4 12

// A5.
#define LIFT68K_REG_A5 13

// A6.
#define LIFT68K_REG_A6 14

// The stack pointer that the status register selects.
#define LIFT68K_REG_A7 15

// The address of the next instruction. Setting it refills the prefetch queue, at no cost.
#define LIFT68K_REG_PC 16

// The status register. Setting it switches A7 to the stack that it selects.
#define LIFT68K_REG_SR 17

// The user stack pointer.
#define LIFT68K_REG_USP 18

// The supervisor stack pointer, which the 68020 calls ISP.
#define LIFT68K_REG_SSP 19

// The 68020's master stack pointer.
#define LIFT68K_REG_MSP 20

// The vector base register.
#define LIFT68K_REG_VBR 21

// The source function code.
#define LIFT68K_REG_SFC 22

// The destination function code.
#define LIFT68K_REG_DFC 23

// The cache control register.
#define LIFT68K_REG_CACR 24

// The cache address register.
#define LIFT68K_REG_CAAR 25

// The FPU's control register.
#define LIFT68K_REG_FPCR 26

// The FPU's status register.
#define LIFT68K_REG_FPSR 27

// The FPU's instruction address register.
#define LIFT68K_REG_FPIAR 28

// The MMU's translation control register.
#define LIFT68K_REG_TC 29

// The user's root pointer, or the lower half of CRP.
#define LIFT68K_REG_URP 30

// The supervisor's root pointer, or its lower half.
#define LIFT68K_REG_SRP 31

// The upper half of CRP, on the 68030 and 68851.
#define LIFT68K_REG_CRP_LIMIT 32

// The upper half of SRP.
#define LIFT68K_REG_SRP_LIMIT 33

// ITT0.
#define LIFT68K_REG_ITT0 34

// ITT1.
#define LIFT68K_REG_ITT1 35

// DTT0, or the 68030's TT0.
#define LIFT68K_REG_DTT0 36

// DTT1, or the 68030's TT1.
#define LIFT68K_REG_DTT1 37

// The MMU's status register.
#define LIFT68K_REG_MMUSR 38

// The 68060's bus control register.
#define LIFT68K_REG_BUSCR 39

// The 68060's processor configuration register.
#define LIFT68K_REG_PCR 40

// Stands for the host itself in lift68k_set_interrupt. Its lines are autovectored.
#define LIFT68K_HOST 4294967295

// Go on at the program counter, four cycles later. The word of an illegal, line A or line F
// instruction is stepped over, unless the hook has set the program counter.
#define LIFT68K_ACTION_RESUME 0

// Let the guest take the exception.
#define LIFT68K_ACTION_RAISE 1

// End the run with LIFT68K_EXIT_EXCEPTION. Any unknown answer does this too.
#define LIFT68K_ACTION_STOP 2

#ifdef __cplusplus
extern "C" {
#endif // __cplusplus

// Describes a status. The string is static.
const char *lift68k_status_text(lift68k_status status);

// Explains the machine's last error. The string lasts until its next error. Also from a device.
const char *lift68k_error_message(lift68k_machine *machine);

// The library's version, such as "0.1.0". The string is static.
const char *lift68k_version(void);

// Makes a machine with nothing mapped. `options` is 0, or LIFT68K_OPTION_ constants ORed together.
// The CPU is in supervisor mode, with interrupts masked and every register zero.
lift68k_status lift68k_new(lift68k_model model, uint32_t options, lift68k_machine **machine);

// As lift68k_new.
lift68k_status lift68k_new_ex(const struct lift68k_config *config,
                              lift68k_machine **machine);

// Frees a machine. Null is allowed.
lift68k_status lift68k_free(lift68k_machine *machine);

// Runs to the first instruction boundary at which `budget` cycles have passed, or until something
// else ends the run. UINT64_MAX is no limit. `outcome` may be null.
lift68k_status lift68k_run(lift68k_machine *machine,
                           uint64_t budget,
                           struct lift68k_outcome *outcome);

// Runs one instruction, or enters the handler of an interrupt that is due, or in STOP skips to the
// next event. `outcome` may be null.
lift68k_status lift68k_step(lift68k_machine *machine, struct lift68k_outcome *outcome);

// Resets the devices, and then the CPU from the vectors at addresses 0 and 4.
lift68k_status lift68k_reset(lift68k_machine *machine);

// Ends a STOP or a halt without an exception.
lift68k_status lift68k_wake(lift68k_machine *machine);

// Whether the CPU is waiting in STOP, with no interrupt to take.
bool lift68k_is_asleep(lift68k_machine *machine);

// Ends the current run within ten million cycles, or else the next one at once. Any thread or
// signal handler may call this, at any time until the machine is freed.
lift68k_status lift68k_stop(lift68k_machine *machine);

// From a callback, ends the run once the current instruction is complete. Also from a device.
lift68k_status lift68k_end_slice(lift68k_machine *machine);

// The clock. Also from a device, which gets the cycle at which its access starts.
uint64_t lift68k_cycles(lift68k_machine *machine);

// How many instructions have completed.
uint64_t lift68k_instructions(lift68k_machine *machine);

// How many of those instructions ran in compiled code. Unlike the guest's results, this varies.
uint64_t lift68k_compiled_instructions(lift68k_machine *machine);

// Waits until the JIT's thread has finished its work and ended. Call this before fork. The thread
// starts again when there is more to compile.
lift68k_status lift68k_stop_jit_thread(lift68k_machine *machine);

// Lets time pass with the CPU held. Also from a device, whose wait states these are.
lift68k_status lift68k_add_cycles(lift68k_machine *machine, uint32_t cycles);

// Makes a backing of `size` zeros, whose pages cost nothing until they are used. Also from a
// device.
lift68k_status lift68k_allocate(lift68k_machine *machine,
                                size_t size,
                                lift68k_backing_id *backing);

// Makes a backing of the caller's own buffer, whose bytes are in the guest's order. It must last
// until it is released or the machine is freed, and is never written unless it is `writable`. The
// caller may use it between runs and in callbacks, and must tell lift68k_report_write of its own
// writes to anything that may be code. Machines that take turns may have the same buffer, and each
// runs the code that the others store there. Also from a device.
lift68k_status lift68k_add_buffer(lift68k_machine *machine,
                                  const void *buffer,
                                  size_t size,
                                  bool writable,
                                  lift68k_backing_id *backing);

// Says that the caller has itself written `size` bytes of a buffer at `start`, so that any code
// compiled from them is dropped. Also from a device.
lift68k_status lift68k_report_write(lift68k_machine *machine,
                                    const void *start,
                                    size_t size);

// Frees a backing, and leaves holes wherever it was mapped. Also from a device.
lift68k_status lift68k_release(lift68k_machine *machine, lift68k_backing_id backing);

// Allocates zeroed RAM and maps it. `backing` may be null. Also from a device.
lift68k_status lift68k_add_ram(lift68k_machine *machine,
                               uint32_t first,
                               uint32_t last,
                               lift68k_backing_id *backing);

// Allocates a copy of `contents` and maps it as ROM. `backing` may be null. Also from a device.
lift68k_status lift68k_add_rom(lift68k_machine *machine,
                               uint32_t address,
                               const void *contents,
                               size_t size,
                               lift68k_backing_id *backing);

// Puts a mapping in place of whatever was at these addresses. To switch a bank, map it again.
// Also from a device.
lift68k_status lift68k_map(lift68k_machine *machine,
                           uint32_t first,
                           uint32_t last,
                           const struct lift68k_mapping *mapping);

// As lift68k_map. Also from a device.
lift68k_status lift68k_map_ex(lift68k_machine *machine,
                              uint32_t first,
                              uint32_t last,
                              const struct lift68k_mapping_ex *mapping);

// Leaves a hole, where every access is a bus error. Also from a device.
lift68k_status lift68k_unmap(lift68k_machine *machine, uint32_t first, uint32_t last);

// Reads RAM or ROM. It never calls a device. Also from a device.
lift68k_status lift68k_read(lift68k_machine *machine,
                            uint32_t address,
                            void *buffer,
                            size_t size);

// Writes RAM, or on an error nothing. Compiled code is kept right. Also from a device.
lift68k_status lift68k_write(lift68k_machine *machine,
                             uint32_t address,
                             const void *data,
                             size_t size);

// Like lift68k_write, but changes ROM too, unless it is a buffer that is not writable. Also from a
// device.
lift68k_status lift68k_load(lift68k_machine *machine,
                            uint32_t address,
                            const void *data,
                            size_t size);

// Reads a backing, whether or not it is mapped. Also from a device.
lift68k_status lift68k_read_backing(lift68k_machine *machine,
                                    lift68k_backing_id backing,
                                    size_t offset,
                                    void *buffer,
                                    size_t size);

// Writes a backing, whether or not it is mapped. Also from a device.
lift68k_status lift68k_write_backing(lift68k_machine *machine,
                                     lift68k_backing_id backing,
                                     size_t offset,
                                     const void *data,
                                     size_t size);

// Reads a register. Also from a device, which sees an instruction part done, with its address as
// the program counter.
lift68k_status lift68k_get_register(lift68k_machine *machine,
                                    lift68k_register which,
                                    uint32_t *value);

// Writes a register. No time passes, no device is called and no exception is taken.
lift68k_status lift68k_set_register(lift68k_machine *machine,
                                    lift68k_register which,
                                    uint32_t value);

// Reads one of FP0 to FP7.
lift68k_status lift68k_get_fp_register(lift68k_machine *machine,
                                       uint32_t number,
                                       struct lift68k_extended *value);

// Writes one of FP0 to FP7.
lift68k_status lift68k_set_fp_register(lift68k_machine *machine,
                                       uint32_t number,
                                       const struct lift68k_extended *value);

// Adds a device. Its functions are copied, and each is given `user`.
lift68k_status lift68k_add_device(lift68k_machine *machine,
                                  const struct lift68k_device *functions,
                                  void *user,
                                  lift68k_device_id *device);

// As lift68k_add_device. If this fails, `destroy` is not called.
lift68k_status lift68k_add_device_ex(lift68k_machine *machine,
                                     const struct lift68k_device_ex *functions,
                                     void *user,
                                     lift68k_device_id *device);

// Asks for a device's event when the clock reaches `cycle`, in place of any that it has. Also from
// a device.
lift68k_status lift68k_schedule(lift68k_machine *machine,
                                lift68k_device_id device,
                                uint64_t cycle);

// Withdraws a device's event. Also from a device.
lift68k_status lift68k_cancel(lift68k_machine *machine, lift68k_device_id device);

// Asserts or releases the line that a device, or LIFT68K_HOST, has for a level from 1 to 7. The
// CPU sees the highest line that anyone asserts. Also from a device.
lift68k_status lift68k_set_interrupt(lift68k_machine *machine,
                                     lift68k_device_id device,
                                     uint32_t level,
                                     bool asserted);

// Sets the hook for the vectors from `first` to `last`. Null gives them back to the guest.
lift68k_status lift68k_set_hook(lift68k_machine *machine,
                                uint8_t first,
                                uint8_t last,
                                lift68k_hook hook,
                                void *user);

// Sets the tracer, or with null removes it. While there is one, everything is interpreted.
lift68k_status lift68k_set_tracer(lift68k_machine *machine,
                                  lift68k_tracer tracer,
                                  void *user);

// Ends runs when the program counter is `address`. Other code keeps its speed.
lift68k_status lift68k_add_breakpoint(lift68k_machine *machine, uint32_t address);

// Removes a breakpoint.
lift68k_status lift68k_remove_breakpoint(lift68k_machine *machine, uint32_t address);

// Ends runs after an instruction that reaches these addresses. `watch` is a LIFT68K_WATCH_
// constant.
lift68k_status lift68k_add_watchpoint(lift68k_machine *machine,
                                      uint32_t first,
                                      uint32_t last,
                                      uint32_t watch);

// Removes a watchpoint that was added with the same arguments.
lift68k_status lift68k_remove_watchpoint(lift68k_machine *machine,
                                         uint32_t first,
                                         uint32_t last,
                                         uint32_t watch);

// Writes the instruction at the start of `code` to `text` in Motorola's syntax, as if it were at
// `address`. A word that starts no whole instruction becomes `dc.w`. `length` may be null, and
// gets the number of bytes used. No instruction has more than 22 bytes or needs more than 160 of
// text.
lift68k_status lift68k_disassemble(lift68k_model model,
                                   uint32_t address,
                                   const void *code,
                                   size_t size,
                                   char *text,
                                   size_t capacity,
                                   uint32_t *length);

// Saves the CPU, the clock, every backing, the mappings and the devices to `buffer`. `size` gets
// the snapshot's size, also with LIFT68K_ERROR_TOO_SMALL, so a `capacity` of 0 asks for it.
lift68k_status lift68k_snapshot(lift68k_machine *machine,
                                void *buffer,
                                size_t capacity,
                                size_t *size);

// As lift68k_snapshot, but without the bytes of `count` backings, such as ROMs. Restoring it leaves
// those as they are.
lift68k_status lift68k_snapshot_without(lift68k_machine *machine,
                                        const lift68k_backing_id *backings,
                                        size_t count,
                                        void *buffer,
                                        size_t capacity,
                                        size_t *size);

// Goes back to a snapshot of a machine that was built in the same way. On an error nothing
// changes. The snapshot must not lie in one of the machine's buffers.
lift68k_status lift68k_restore(lift68k_machine *machine,
                               const void *snapshot,
                               size_t size);

// Writes a snapshot to a file, which ends up with all of it or stays as it was.
lift68k_status lift68k_save_snapshot(lift68k_machine *machine, const char *path);

// Reads a snapshot from a file, and restores it.
lift68k_status lift68k_load_snapshot(lift68k_machine *machine, const char *path);

#ifdef __cplusplus
}  // extern "C"
#endif  // __cplusplus

#endif  /* LIFT68K_H */
