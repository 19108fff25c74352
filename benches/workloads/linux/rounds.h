/* What the programs that take only a number of rounds share. */
#ifndef ROUNDS_H
#define ROUNDS_H

#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

#define COUNT(array) (sizeof(array) / sizeof *(array))

static uint32_t checksum = 2166136261u;

static inline void checksum_add(uint32_t value)
{
    checksum = (checksum ^ value) * 16777619u;
}

static inline void checksum_text(const char *text)
{
    while (*text)
        checksum_add((unsigned char)*text++);
}

static inline uint32_t random_below(uint32_t limit)
{
    static uint32_t state = 1;
    state = state * 1664525 + 1013904223;
    return (state >> 8) % limit;
}

#define RANDOM_OF(array) ((array)[random_below(COUNT(array))])

/* Ends the program with status 1 if it finds its own result wrong. */
static inline void require(int condition, const char *expectation)
{
    if (!condition) {
        fprintf(stderr, "failed: %s\n", expectation);
        exit(1);
    }
}

/* The whole of a main function. */
static inline int run_rounds(int argc, char **argv, void (*run_round)(void))
{
    require(argc == 2, "the one argument is a number of rounds");
    int rounds = atoi(argv[1]);
    for (int round = 0; round < rounds; round++)
        run_round();
    printf("%d rounds, checksum %08lx\n", rounds, (unsigned long)checksum);
    return 0;
}

/* A file's text, which is never freed. */
static inline char *read_text(const char *path)
{
    FILE *file = fopen(path, "rb");
    require(file && fseek(file, 0, SEEK_END) == 0, "the script opens");
    size_t length = ftell(file);
    char *text = (char *)calloc(length + 1, 1);
    rewind(file);
    require(text && fread(text, 1, length, file) == length && fclose(file) == 0, "the script is read");
    return text;
}

#endif
