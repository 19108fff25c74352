/* A table-driven parser, tree-sitter with its grammar for C: syntax ROUNDS
 *
 * Each round makes up a source file with a slip in it, parses it and walks the tree. */
#include "rounds.h"
#include "tree_sitter/api.h"

const TSLanguage *tree_sitter_c(void);

/* Writes `form`, with an expression for each E in it and a statement for each S. */
static void expand(FILE *file, const char *form, int depth)
{
    static const char *const leaves[] = {"count", "0x1f", "node->next", "\"text\"", "sizeof(long)", "limit"};
    static const char *const expressions[] = {"E + E", "(E << E)", "find(E, E)", "table[E]", "(char *)E", "E ? E : 0"};
    static const char *const statements[] = {"if (E) S else S", "for (int i = 0; i < E; i++) S", "{ struct item *it = E; S S }",
                                             "while (E) S",     "total += E; /* so far */\n",    "switch (E) { case 1: S }"};
    for (; *form; form++) {
        if (*form == 'E')
            expand(file, depth > 0 && random_below(2) ? RANDOM_OF(expressions) : RANDOM_OF(leaves), depth - 1);
        else if (*form == 'S')
            expand(file, depth > 0 ? RANDOM_OF(statements) : "return E;\n", depth - 1);
        else
            putc_unlocked(*form, file);
    }
}

static void run_round(void)
{
    char *source;
    size_t length;
    FILE *file = open_memstream(&source, &length);
    for (int function = 0; function < 12; function++)
        expand(file, function == 7 ? "void slip(void) { int = E S }\n" : "static int step(const int *table) { S S }\n", 3);
    fclose(file);

    TSParser *parser = ts_parser_new();
    require(ts_parser_set_language(parser, tree_sitter_c()), "the grammar fits the parser");
    TSTree *tree = ts_parser_parse_string(parser, NULL, source, length);
    TSTreeCursor cursor = ts_tree_cursor_new(ts_tree_root_node(tree));
    for (bool more = true; more;) {
        TSNode node = ts_tree_cursor_current_node(&cursor);
        checksum_add(ts_node_symbol(node) + ts_node_end_byte(node));
        if (!ts_tree_cursor_goto_first_child(&cursor))
            while (!ts_tree_cursor_goto_next_sibling(&cursor) && (more = ts_tree_cursor_goto_parent(&cursor))) {}
    }
    ts_tree_cursor_delete(&cursor);
    ts_tree_delete(tree);
    ts_parser_delete(parser);
    free(source);
}

int main(int argc, char **argv)
{
    return run_rounds(argc, argv, run_round);
}
