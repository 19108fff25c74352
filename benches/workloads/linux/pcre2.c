/* A backtracking engine for regular expressions: pcre2 ROUNDS
 *
 * Each round compiles some patterns, and finds all their matches in a text. */
#include "pcre2.h"
#include "rounds.h"

static char text[8192];
static size_t length;

static void run_round(void)
{
    static const char *const patterns[] = {
        "[\\w.]+@\\w+(?:\\.\\w+)+",      "\\b(?:\\d{1,3}\\.){3}\\d{1,3}\\b", "(?i)\\b(\\w+)\\s+\\1\\b",
        "\\((?:[^()]++|(?R))*\\)",       "(?<=\\$)\\d+(?:\\.\\d\\d)?",       "(?m)^.*?(?:stack|queue).*bus$",
        "(*UTF)\\p{Lu}\\p{Ll}{3,}(?!,)",
    };
    for (size_t index = 0; index < COUNT(patterns); index++) {
        int error;
        PCRE2_SIZE at;
        pcre2_code *code = pcre2_compile((PCRE2_SPTR)patterns[index], PCRE2_ZERO_TERMINATED, 0, &error, &at, NULL);
        require(code != NULL, "the pattern compiles");
        pcre2_match_data *match = pcre2_match_data_create_from_pattern(code, NULL);
        for (at = 0; (error = pcre2_match(code, (PCRE2_SPTR)text, length, at, PCRE2_NO_UTF_CHECK, match, NULL)) > 0;)
            checksum_add(at = pcre2_get_ovector_pointer(match)[1]);
        require(error == PCRE2_ERROR_NOMATCH && at > 0, "the pattern is found");
        pcre2_match_data_free(match);
        pcre2_code_free(code);
    }
}

int main(int argc, char **argv)
{
    static const char *const words[] = {"the",   "The",    "stack",      "queue",  "bus",   "bus\n", "Motorola", "(see", "below)",
                                        "$19.79", "cycle,", "192.0.2.68", "a.b@mail.example", "of",    "prefetch", "Z\xC3\xBCrich"};
    while (length < sizeof text - 32) {
        const char *word = RANDOM_OF(words);
        length += sprintf(text + length, "%s%s", length ? " " : "", word);
    }
    return run_rounds(argc, argv, run_round);
}
