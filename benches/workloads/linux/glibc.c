/* What shell tools ask of the C library: glibc ROUNDS
 *
 * It makes a listing of files, then parses, filters, sorts and indexes it. */
#define _GNU_SOURCE
#include <fnmatch.h>
#include <regex.h>
#include <search.h>
#include <string.h>
#include <time.h>
#include <wchar.h>

#include "rounds.h"

enum { FILES = 400 };

struct file {
    char name[48];
    double kilobytes;
    time_t changed;
};

static char *write_listing(void)
{
    static const char *const stems[] = {"kernel", "Report", "libm", "photo_", "notes-v"};
    static const char *const endings[] = {"c", "tar.gz", "so.6", "JPG", "txt"};
    char *text, date[40];
    size_t length;
    FILE *listing = open_memstream(&text, &length);
    for (int index = 0; index < FILES; index++) {
        time_t changed = 400000000 + 60 * (time_t)random_below(9000000);
        strftime(date, sizeof date, "%a %d %b %Y %H:%M", gmtime(&changed));
        const char *stem = RANDOM_OF(stems), *ending = RANDOM_OF(endings);
        fprintf(listing, "%10.3f %s%d.%s %s\n", random_below(800000) / 8.0, stem, index, ending, date);
    }
    fclose(listing);
    return text;
}

static int by_version(const void *left, const void *right)
{
    return strverscmp(left, right);
}

static void run_round(void)
{
    static struct file files[FILES];
    char *listing = write_listing(), *rest = listing;
    for (struct file *file = files; file < files + FILES; file++) {
        char *line = strsep(&rest, "\n");
        struct tm date = {0};
        int used;
        require(sscanf(line, "%lf %47s %n", &file->kilobytes, file->name, &used) == 2, "a line has a size and a name");
        require(strptime(line + used, "%a %d %b %Y %R", &date) != NULL, "a line has a date");
        file->changed = timegm(&date);
    }
    free(listing);
    qsort(files, FILES, sizeof *files, by_version);

    regex_t pattern;
    void *stems = NULL;
    require(regcomp(&pattern, "^([a-z]+)[-_v]*([0-9]+)\\.(c|jpg|so(\\.[0-9])?)$", REG_EXTENDED | REG_ICASE) == 0, "it compiles");
    for (struct file *file = files; file < files + FILES; file++) {
        regmatch_t parts[3];
        wchar_t wide[80];
        if (regexec(&pattern, file->name, COUNT(parts), parts, 0) == 0)
            checksum_text(*(char **)tsearch(strndup(file->name, parts[2].rm_eo), &stems, by_version));
        if (fnmatch("*[05].@(txt|tar.*)", file->name, FNM_EXTMATCH) == 0)
            checksum_add(swprintf(wide, COUNT(wide), L"%-20s %g", file->name, file->kilobytes));
        checksum_add(file->changed);
    }
    tdestroy(stems, free);
    regfree(&pattern);
}

int main(int argc, char **argv)
{
    return run_rounds(argc, argv, run_round);
}
