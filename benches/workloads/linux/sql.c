/* A small SQLite command: sql SCRIPT. It prints each row, from a database in memory. */
#include "rounds.h"
#include "sqlite3.h"

static int print_row(void *unused, int count, char **values, char **names)
{
    (void)unused, (void)names;
    for (int column = 0; column < count; column++)
        printf("%s%c", values[column] ? values[column] : "", column + 1 < count ? '|' : '\n');
    return 0;
}

int main(int argc, char **argv)
{
    sqlite3 *database;
    require(argc >= 2, "the first argument is a script");
    require(sqlite3_open(":memory:", &database) == SQLITE_OK, "the database opens");
    int status = sqlite3_exec(database, read_text(argv[1]), print_row, NULL, NULL);
    require(status == SQLITE_OK, sqlite3_errmsg(database));
    return sqlite3_close(database);
}
