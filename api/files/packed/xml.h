/* An archive's XML members, as a stream of elements. Names come without their prefixes. */
#ifndef TG_PACKED_XML_H
#define TG_PACKED_XML_H

#include "api/files/packed/archive.h"

typedef struct {
    tg_status (*start)(void *context, const char *name, const char **attributes);
    /* May be NULL. `text` is what stood just before the closing tag. */
    tg_status (*end)(void *context, const char *name, tg_text text);
} tg_xml_reader;

/* A document type is refused, so no entity is ever defined or fetched. */
tg_status tg_read_xml(tg_archive *archive, const char *member, tg_xml_reader reader, void *context,
                      tg_error *error);

/* "" if there is none. */
const char *tg_xml_attribute(const char **attributes, const char *name);

/* An attribute that is a whole number, or `absent`. */
size_t tg_xml_count(const char **attributes, const char *name, size_t absent);

#endif
