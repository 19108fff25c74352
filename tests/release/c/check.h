/* What the tests in C share. */

#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

#define EQUAL(actual, expected) check_equal((actual), (expected), #actual, __FILE__, __LINE__)
#define CHECK(condition) EQUAL(!!(condition), 1)

static inline void check_equal(uint64_t actual, uint64_t expected, const char *what,
                               const char *file, int line) {
    if (actual != expected) {
        fprintf(stderr, "%s:%d: %s is %#llx, not %#llx\n", file, line, what,
                (unsigned long long)actual, (unsigned long long)expected);
        exit(EXIT_FAILURE);
    }
}

/* Stores 16-bit words in the guest's byte order. */
#define PUT(memory, ...)                                                                           \
    put_words(memory, (uint16_t[]){__VA_ARGS__}, sizeof((uint16_t[]){__VA_ARGS__}) / 2)

static inline void put_words(uint8_t *memory, const uint16_t *words, size_t count) {
    for (size_t i = 0; i < count; i++) {
        memory[2 * i] = (uint8_t)(words[i] >> 8);
        memory[2 * i + 1] = (uint8_t)words[i];
    }
}

static inline uint32_t get_bytes(const uint8_t *memory, unsigned size) {
    uint32_t value = 0;
    for (unsigned i = 0; i < size; i++) {
        value = value << 8 | memory[i];
    }
    return value;
}

static inline void set_bytes(uint8_t *memory, unsigned size, uint32_t value) {
    for (unsigned i = 0; i < size; i++) {
        memory[i] = (uint8_t)(value >> 8 * (size - 1 - i));
    }
}
