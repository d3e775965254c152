#include "api/files/packed/xml.h"

#include <expat.h>

/* A workbook nests about ten deep, and its longest text has 32,767 characters. Expat keeps a record of each
   open element, and older versions scan an unfinished tag again for each chunk. */
enum { DEEPEST = 64, LONGEST_TAG = 1 << 20 };

typedef struct {
    XML_Parser parser;
    const char *member;
    tg_xml_reader reader;
    void *context;
    tg_buffer text;
    size_t depth, unreported; /* bytes since the last event */
    tg_status status;
    tg_error *error;
} parsing;

static const char *local(const char *name) {
    const char *colon = strchr(name, ':');
    return colon ? colon + 1 : name;
}

const char *tg_xml_attribute(const char **attributes, const char *name) {
    for (; *attributes; attributes += 2)
        if (strcmp(local(attributes[0]), name) == 0 && strncmp(attributes[0], "xmlns:", 6) != 0)
            return attributes[1];
    return "";
}

size_t tg_xml_count(const char **attributes, const char *name, size_t absent) {
    const char *text = tg_xml_attribute(attributes, name);
    return *text >= '0' && *text <= '9' ? strtoull(text, NULL, 10) : absent;
}

static void conclude(parsing *p, tg_status status) {
    p->text.size = p->unreported = 0;
    if ((p->status = status) != TG_OK)
        XML_StopParser(p->parser, XML_FALSE);
}

static void on_start(void *context, const char *name, const char **attributes) {
    parsing *p = context;
    if (p->status == TG_OK)
        conclude(p, ++p->depth > DEEPEST
                        ? TG_FAIL(p->error, TG_BAD_FILE, "%.100s nests more than %d deep", p->member, DEEPEST)
                        : p->reader.start(p->context, local(name), attributes));
}

static void on_end(void *context, const char *name) {
    parsing *p = context;
    const char *text = tg_buffer_text(&p->text);
    p->depth--;
    if (p->status == TG_OK)
        conclude(p, p->text.failed ? TG_OUT_OF_MEMORY(p->error)
                    : p->reader.end
                        ? p->reader.end(p->context, local(name), (tg_text){text, text + p->text.size})
                        : TG_OK);
}

static void on_text(void *context, const char *text, int length) {
    parsing *p = context;
    tg_put_bytes(&p->text, text, (size_t)length);
    p->unreported = 0;
}

static void on_doctype(void *context, const char *name, const char *system, const char *public,
                       int has_subset) {
    parsing *p = context;
    conclude(p, TG_FAIL(p->error, TG_BAD_FILE, "%.100s has a DOCTYPE, which no workbook may", p->member));
}

static tg_status parse(void *context, tg_text chunk, tg_error *error) {
    parsing *p = context;
    if ((p->unreported += tg_length(chunk)) > LONGEST_TAG)
        return TG_FAIL(error, TG_BAD_FILE, "%.100s has a tag of more than %d bytes", p->member, LONGEST_TAG);
    if (XML_Parse(p->parser, chunk.at, (int)tg_length(chunk), chunk.at == chunk.end) == XML_STATUS_OK)
        return TG_OK;
    TG_TRY(p->status);
    enum XML_Error cause = XML_GetErrorCode(p->parser);
    return cause == XML_ERROR_NO_MEMORY
               ? TG_OUT_OF_MEMORY(error)
               : TG_FAIL(error, TG_BAD_FILE, "%.100s is damaged (%s)", p->member, XML_ErrorString(cause));
}

tg_status tg_read_xml(tg_archive *archive, const char *member, tg_xml_reader reader, void *context,
                      tg_error *error) {
    size_t index = tg_find_member(archive, member);
    if (index == SIZE_MAX)
        return TG_FAIL(error, TG_BAD_FILE, "the workbook lacks its part %.100s", member);
    parsing p = {XML_ParserCreate(NULL), member, reader, context, .error = error};
    if (!p.parser)
        return TG_OUT_OF_MEMORY(error);
    XML_SetUserData(p.parser, &p);
    XML_SetElementHandler(p.parser, on_start, on_end);
    XML_SetCharacterDataHandler(p.parser, on_text);
    XML_SetStartDoctypeDeclHandler(p.parser, on_doctype);
    tg_status status = tg_unpack(archive, index, parse, &p, error);
    XML_ParserFree(p.parser);
    tg_buffer_free(&p.text);
    return status;
}
