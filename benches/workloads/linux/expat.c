/* An XML parser: expat ROUNDS
 *
 * Each round parses a catalogue with namespaces and entities, in pieces as from a network. */
#include "expat.h"
#include "rounds.h"

enum { PIECE = 1460 };

static char *document;
static size_t length;

static void write_element(FILE *file, int depth)
{
    static const char *const names[] = {"shelf", "book", "dc:title", "dc:creator", "note", "chapter"};
    static const char *const texts[] = {"plain words in a row", "Fish &amp; chips, &#163;4", "by &house;",
                                        "<![CDATA[a < b]]>",    "<!-- to be checked -->",  "Gr\xC3\xBC\xC3\x9F Gott"};
    const char *name = RANDOM_OF(names);
    fprintf(file, "\n%*s<%s id='n%u'%s>", 12 - 2 * depth, "", name, (unsigned)random_below(9999), depth & 1 ? " dc:lang=\"en\"" : "");
    fputs(RANDOM_OF(texts), file);
    for (int children = depth ? 2 + random_below(4) : 0; children > 0; children--)
        write_element(file, depth - 1);
    fprintf(file, "</%s>", name);
}

static void on_element(void *unused, const char *name, const char **attributes)
{
    (void)unused;
    checksum_add(name[1]);
    for (; *attributes; attributes += 2)
        checksum_text(attributes[1]);
}

static void on_text(void *unused, const char *text, int count)
{
    (void)unused;
    checksum_add(count + (unsigned char)*text);
}

static void run_round(void)
{
    XML_Parser parser = XML_ParserCreateNS(NULL, '|');
    XML_SetStartElementHandler(parser, on_element);
    XML_SetCharacterDataHandler(parser, on_text);
    for (size_t at = 0; at < length; at += PIECE) {
        int is_last = length - at <= PIECE;
        require(XML_Parse(parser, document + at, is_last ? length - at : PIECE, is_last), "it is well formed");
    }
    XML_ParserFree(parser);
}

int main(int argc, char **argv)
{
    FILE *file = open_memstream(&document, &length);
    fputs("<?xml version='1.0'?><!DOCTYPE list [<!ENTITY house 'A publisher'>]><list xmlns:dc='urn:dc'>", file);
    write_element(file, 5);
    fputs("</list>", file);
    fclose(file);
    return run_rounds(argc, argv, run_round);
}
