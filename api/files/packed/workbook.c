#include "api/files/packed/workbook.h"

#include <ctype.h>
#include <stdio.h>

/* Excel keeps about 250 number formats; only memory limits its sheets, and a few hundred are many. */
enum { MOST_FORMATS = 1 << 12, MOST_SHEETS = 1 << 12, PATH_SIZE = 512 };

typedef struct {
    tg_workbook *book;
    char main[PATH_SIZE], strings[PATH_SIZE], styles[PATH_SIZE];
    uint8_t formats[MOST_FORMATS]; /* a tg_shown_as for each id */
    bool is_in_formats, is_in_cell_styles, is_phonetic;
    tg_error *error;
} opening;

bool tg_is_workbook(const tg_archive *archive) {
    return tg_find_member(archive, "_rels/.rels") != SIZE_MAX ||
           tg_find_member(archive, "xl/workbook.xml") != SIZE_MAX;
}

static bool is(const char *name, const char *other) {
    return strcmp(name, other) == 0;
}

static const char *last_part(const char *path) {
    const char *slash = strrchr(path, '/');
    return slash ? slash + 1 : path;
}

static tg_status start_package_link(void *context, const char *name, const char **attributes) {
    opening *o = context;
    const char *target = tg_xml_attribute(attributes, "Target");
    if (is(last_part(tg_xml_attribute(attributes, "Type")), "officeDocument"))
        snprintf(o->main, sizeof o->main, "%s", target + (*target == '/'));
    return TG_OK;
}

static const char *kept(opening *o, const char *text) {
    return tg_clone_text(&o->book->arena, text, strlen(text));
}

static tg_status start_in_workbook(void *context, const char *name, const char **attributes) {
    opening *o = context;
    tg_workbook *book = o->book;
    const char *epoch = tg_xml_attribute(attributes, "date1904"),
               *state = tg_xml_attribute(attributes, "state");
    book->counts_from_1904 |= is(name, "workbookPr") && (is(epoch, "1") || is(epoch, "true"));
    if (!is(name, "sheet"))
        return TG_OK;
    if (book->sheet_count == MOST_SHEETS)
        return TG_FAIL(o->error, TG_BAD_FILE, "the workbook has more than %d sheets", MOST_SHEETS);
    tg_sheet sheet = {kept(o, tg_xml_attribute(attributes, "name")),
                      kept(o, tg_xml_attribute(attributes, "id")),
                      .is_hidden = *state && !is(state, "visible")};
    if (book->arena.failed ||
        !tg_reserve(&book->sheets, &book->sheet_capacity, book->sheet_count + 1, sizeof sheet))
        return TG_OUT_OF_MEMORY(o->error);
    book->sheets[book->sheet_count++] = sheet;
    return TG_OK;
}

static tg_status start_workbook_link(void *context, const char *name, const char **attributes) {
    opening *o = context;
    const char *type = last_part(tg_xml_attribute(attributes, "Type")),
               *id = tg_xml_attribute(attributes, "Id"), *target = tg_xml_attribute(attributes, "Target");
    char sheet[PATH_SIZE], *path = is(type, "sharedStrings") ? o->strings
                                   : is(type, "styles")      ? o->styles
                                                             : sheet;
    snprintf(path, PATH_SIZE, "%.*s%s", *target == '/' ? 0 : (int)(last_part(o->main) - o->main), o->main,
             target + (*target == '/'));
    for (size_t i = 0; i < o->book->sheet_count && is(type, "worksheet"); i++)
        if (!o->book->sheets[i].member && is(o->book->sheets[i].id, id))
            o->book->sheets[i].member = kept(o, path);
    return o->book->arena.failed ? TG_OUT_OF_MEMORY(o->error) : TG_OK;
}

/* Part 1, 18.8.30: the formats that a workbook need not spell out. */
static tg_shown_as built_in(size_t id) {
    if (id == 46 || id == 79)
        return TG_AS_DURATION;
    if ((id >= 18 && id <= 21) || (id >= 32 && id <= 35) || id == 45 || id == 47 || id == 55 || id == 56 ||
        id == 75 || id == 76 || id == 78 || id == 80)
        return TG_AS_CLOCK;
    return (id >= 14 && id <= 22) || (id >= 27 && id <= 36) || (id >= 50 && id <= 58) ||
                   (id >= 71 && id <= 81)
               ? TG_AS_DATE
               : TG_AS_NUMBER;
}

/* Letters count outside quotes and brackets. An m is minutes beside hours or seconds, and otherwise months.
 */
static tg_shown_as shown_by(const char *code) {
    bool has_day = false, has_month = false, has_clock = false, has_digits = false;
    for (const char *at = code; *at && *at != ';'; at++) {
        const char *close = *at == '"' ? strchr(at + 1, '"') : *at == '[' ? strchr(at, ']') : NULL;
        int letter = tolower((unsigned char)*at);
        if (close && *at == '[' && close > at + 1 && at + 1 + strspn(at + 1, "hmsHMS") == close)
            return TG_AS_DURATION;
        if (close || (strchr("\\_*", *at) && at[1]))
            at = close ? close : at + 1;
        has_digits = has_digits || (!has_clock && !has_day && strchr("0#?", letter)); /* as in 0.0 m */
        has_day = has_day || letter == 'd' || letter == 'y';
        has_month = has_month || letter == 'm';
        has_clock = has_clock || letter == 'h' || letter == 's';
    }
    if (has_digits || strcasestr(code, "General") || strcasestr(code, "Standard"))
        return TG_AS_NUMBER;
    return has_day ? TG_AS_DATE : has_clock ? TG_AS_CLOCK : has_month ? TG_AS_DATE : TG_AS_NUMBER;
}

static tg_status start_in_styles(void *context, const char *name, const char **attributes) {
    opening *o = context;
    tg_workbook *book = o->book;
    size_t id = tg_xml_count(attributes, "numFmtId", 0);
    o->is_in_formats |= is(name, "numFmts");
    o->is_in_cell_styles |= is(name, "cellXfs");
    if (o->is_in_formats && is(name, "numFmt") && id < MOST_FORMATS)
        o->formats[id] = (uint8_t)shown_by(tg_xml_attribute(attributes, "formatCode"));
    if (!o->is_in_cell_styles || !is(name, "xf"))
        return TG_OK;
    if (id >= MOST_FORMATS)
        return TG_FAIL(o->error, TG_BAD_FILE, "the workbook has more than %d number formats", MOST_FORMATS);
    if (!tg_reserve(&book->styles, &book->style_capacity, book->style_count + 1, 1))
        return TG_OUT_OF_MEMORY(o->error);
    book->styles[book->style_count++] = o->formats[id];
    return TG_OK;
}

static tg_status end_in_styles(void *context, const char *name, tg_text text) {
    opening *o = context;
    o->is_in_formats &= !is(name, "numFmts");
    o->is_in_cell_styles &= !is(name, "cellXfs");
    return TG_OK;
}

/* A control character is written as _x000D_. It becomes a space, so that a row stays one line. */
void tg_put_cell_text(tg_buffer *texts, tg_text run) {
    for (const char *at = run.at; at < run.end; at++) {
        bool is_escape = run.end - at >= 7 && memcmp(at, "_x00", 4) == 0 && at[6] == '_',
             is_control = is_escape && (at[4] == '0' || at[4] == '1');
        tg_put_bytes(texts, is_control || (unsigned char)*at < ' ' ? " " : at, 1);
        at += is_control || (is_escape && at[4] == '5' && at[5] == 'F') ? 6 : 0;
    }
}

static tg_status start_in_strings(void *context, const char *name, const char **attributes) {
    opening *o = context;
    tg_workbook *book = o->book;
    o->is_phonetic |= is(name, "rPh");
    if (!is(name, "si"))
        return TG_OK;
    if (!tg_reserve(&book->strings, &book->string_capacity, book->string_count + 1, sizeof(size_t)))
        return TG_OUT_OF_MEMORY(o->error);
    book->strings[book->string_count++] = book->texts.size;
    return TG_OK;
}

static tg_status end_in_strings(void *context, const char *name, tg_text text) {
    opening *o = context;
    o->is_phonetic &= !is(name, "rPh");
    if (is(name, "t") && !o->is_phonetic)
        tg_put_cell_text(&o->book->texts, text);
    if (is(name, "si"))
        tg_put_bytes(&o->book->texts, "", 1);
    return tg_buffer_status(&o->book->texts, o->error);
}

tg_status tg_open_workbook(tg_archive *archive, tg_workbook *book, tg_error *error) {
    opening o = {book, "xl/workbook.xml", .error = error};
    for (size_t id = 0; id < MOST_FORMATS; id++)
        o.formats[id] = (uint8_t)built_in(id);
    if (tg_find_member(archive, "_rels/.rels") != SIZE_MAX)
        TG_TRY(tg_read_xml(archive, "_rels/.rels", (tg_xml_reader){start_package_link}, &o, error));
    if (strstr(o.main, ".bin"))
        return TG_FAIL(error, TG_BAD_FILE, "this is a binary workbook (.xlsb); save it as .xlsx or CSV");
    TG_TRY(tg_read_xml(archive, o.main, (tg_xml_reader){start_in_workbook}, &o, error));
    if (book->sheet_count == 0)
        return TG_FAIL(error, TG_BAD_FILE,
                       "this Office document has no sheets; save its table as .xlsx or CSV");
    char links[PATH_SIZE + 16];
    snprintf(links, sizeof links, "%.*s_rels/%s.rels", (int)(last_part(o.main) - o.main), o.main,
             last_part(o.main));
    TG_TRY(tg_read_xml(archive, links, (tg_xml_reader){start_workbook_link}, &o, error));
    if (o.styles[0])
        TG_TRY(tg_read_xml(archive, o.styles, (tg_xml_reader){start_in_styles, end_in_styles}, &o, error));
    if (tg_find_member(archive, o.strings) == SIZE_MAX) /* Some writers list it, and need none. */
        return TG_OK;
    return tg_read_xml(archive, o.strings, (tg_xml_reader){start_in_strings, end_in_strings}, &o, error);
}

void tg_close_workbook(tg_workbook *book) {
    tg_arena_free(&book->arena);
    tg_buffer_free(&book->texts);
    free(book->sheets);
    free(book->styles);
    free(book->strings);
    *book = (tg_workbook){0};
}
