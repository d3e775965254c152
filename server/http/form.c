#include "server/http/form.h"

#include <stdio.h>

#include "server/http/mime.h"

/* RFC 2046 keeps a boundary to 70 characters; some senders take more. */
enum { BOUNDARY_SIZE = 256, LONGEST_HEADERS = 32768, NAME_SIZE = 64 };

struct tg_form_reader {
    tg_call *call;
    const char
        *outer_name; /* if this is the multipart/mixed within one part, which RFC 2388 used for files */
    char delimiter[BOUNDARY_SIZE + 4];
    enum { PREAMBLE, AFTER_DELIMITER, HEADERS, CONTENT, EPILOGUE } state;
    tg_buffer pending; /* which may yet turn out to hold a delimiter */
    tg_buffer headers, content;
};

tg_status tg_form_open(tg_call *call, tg_text content_type, tg_form_reader **opened) {
    char boundary[BOUNDARY_SIZE];
    tg_form_reader *form = *opened = tg_allocate(1, sizeof *form);
    if (!form)
        return TG_OUT_OF_MEMORY(&call->error);
    if (!tg_mime_parameter(content_type, "boundary", boundary, sizeof boundary) || !boundary[0])
        return TG_FAIL(&call->error, TG_MALFORMED, "the multipart Content-Type has no usable boundary");
    form->call = call;
    snprintf(form->delimiter, sizeof form->delimiter, "\r\n--%s", boundary);
    tg_put(&form->pending, "\r\n"); /* So that the first delimiter is like the others. */
    return TG_OK;
}

void tg_form_free(tg_form_reader *form) {
    if (!form)
        return;
    tg_buffer_free(&form->pending);
    tg_buffer_free(&form->headers);
    tg_buffer_free(&form->content);
    free(form);
}

static tg_status decode(tg_form_reader *form, const char *name) {
    tg_text encoding = tg_mime_header(tg_text_of(&form->headers), "Content-Transfer-Encoding");
    if (tg_mime_starts_with(encoding, "base64"))
        tg_decode_base64(&form->content);
    else if (tg_mime_starts_with(encoding, "quoted-printable"))
        tg_decode_quoted_printable(&form->content);
    else if (encoding.at && !tg_mime_starts_with(encoding, "binary") &&
             !tg_mime_starts_with(encoding, "8bit") && !tg_mime_starts_with(encoding, "7bit"))
        return TG_FAIL_AT(
            &form->call->error, TG_MALFORMED, name,
            "the part's Content-Transfer-Encoding is not known; send it as it is, or in base64");
    return TG_OK;
}

static tg_status read_inner_form(tg_form_reader *form, tg_text type, const char *name) {
    tg_form_reader *inner = NULL;
    tg_status status = tg_form_open(form->call, type, &inner);
    if (status == TG_OK) {
        inner->outer_name = name;
        status = tg_form_take(inner, form->content.data, form->content.size);
    }
    status = status == TG_OK ? tg_form_finish(inner) : status;
    tg_form_free(inner);
    return status;
}

static tg_status add_part(tg_form_reader *form, const char *name) {
    tg_call *call = form->call;
    tg_upload *part = call->parts;
    while (part < call->parts + call->part_count && strncmp(part->name, name, sizeof part->name - 1) != 0)
        part++;
    if (part < call->parts + call->part_count || call->part_count == TG_MOST_PARTS)
        return TG_FAIL_AT(&call->error, TG_MALFORMED, name,
                          "the part \"%.40s\" appears twice, or is one too many", name);
    snprintf(part->name, sizeof part->name, "%s", name);
    part->data = form->content;
    form->content = (tg_buffer){0};
    call->part_count++;
    return TG_OK;
}

static tg_status end_part(tg_form_reader *form) {
    tg_text headers = tg_text_of(&form->headers), type = tg_mime_header(headers, "Content-Type");
    char name[NAME_SIZE];
    tg_buffer_text(&form->content);
    if (form->headers.failed || form->content.failed)
        return TG_OUT_OF_MEMORY(&form->call->error);
    if (form->outer_name)
        snprintf(name, sizeof name, "%s", form->outer_name);
    else if (!tg_mime_parameter(tg_mime_header(headers, "Content-Disposition"), "name", name, sizeof name))
        return TG_FAIL(
            &form->call->error, TG_MALFORMED,
            "a part has no name; it needs a header such as Content-Disposition: form-data; name=\"spec\"");
    if (strcmp(name, "_charset_") == 0) /* Each file's encoding is found from its bytes. */
        return TG_OK;
    TG_TRY(decode(form, name));
    return tg_mime_starts_with(type, "multipart/mixed") && !form->outer_name
               ? read_inner_form(form, type, name)
               : add_part(form, name);
}

/* Bytes that are known to lie between two delimiters. */
static tg_status keep(tg_form_reader *form, const char *data, size_t size) {
    tg_buffer *headers = &form->headers;
    if (form->state == CONTENT)
        tg_put_bytes(&form->content, data, size);
    if (form->state != HEADERS)
        return tg_buffer_status(&form->content, &form->call->error);
    size_t searched = headers->size - tg_min(headers->size, 3);
    tg_put_bytes(headers, data, size);
    TG_TRY(tg_buffer_status(headers, &form->call->error));
    const char *blank_line = memmem(headers->data + searched, headers->size - searched, "\r\n\r\n", 4);
    if (!blank_line)
        return headers->size <= LONGEST_HEADERS
                   ? TG_OK
                   : TG_FAIL(&form->call->error, TG_MALFORMED, "a part's headers must end in an empty line");
    size_t length = (size_t)(blank_line - headers->data);
    tg_put_bytes(&form->content, blank_line + 4, headers->size - length - 4);
    headers->size = length;
    form->state = CONTENT;
    return TG_OK;
}

/* Each of these two reads from the front of `rest`, and leaves what it cannot judge yet. */

static tg_status read_to_delimiter(tg_form_reader *form, tg_text *rest) {
    size_t size = (size_t)(rest->end - rest->at), length = strlen(form->delimiter);
    const char *found = memmem(rest->at, size, form->delimiter, length);
    size_t certain = found ? (size_t)(found - rest->at) : size - tg_min(size, length - 1);
    TG_TRY(keep(form, rest->at, certain));
    rest->at += certain + (found ? length : 0);
    if (!found)
        return TG_OK;
    TG_TRY(form->state == PREAMBLE ? TG_OK : end_part(form));
    form->headers.size = form->content.size = 0;
    form->state = AFTER_DELIMITER;
    return TG_OK;
}

static tg_status read_after_delimiter(tg_form_reader *form, tg_text *rest) {
    while (rest->at < rest->end && (*rest->at == ' ' || *rest->at == '\t'))
        rest->at++;
    if (rest->end - rest->at < 2)
        return TG_OK;
    if (memcmp(rest->at, "--", 2) != 0 && memcmp(rest->at, "\r\n", 2) != 0)
        return TG_FAIL(&form->call->error, TG_MALFORMED,
                       "in the multipart body, a line that begins with %.80s must end there, in CRLF",
                       form->delimiter + 2);
    form->state = *rest->at == '-' ? EPILOGUE : HEADERS;
    return TG_OK;
}

tg_status tg_form_take(tg_form_reader *form, const char *data, size_t size) {
    tg_buffer *pending = &form->pending;
    if (form->state == EPILOGUE)
        return TG_OK;
    tg_put_bytes(pending, data, size);
    tg_text rest = tg_text_of(pending);
    if (pending->failed || !rest.at)
        return TG_OUT_OF_MEMORY(&form->call->error);
    for (bool goes_on = true; goes_on && form->state != EPILOGUE;) {
        bool was_after_delimiter = form->state == AFTER_DELIMITER;
        TG_TRY(was_after_delimiter ? read_after_delimiter(form, &rest) : read_to_delimiter(form, &rest));
        goes_on = was_after_delimiter != (form->state == AFTER_DELIMITER);
    }
    pending->size = (size_t)(rest.end - rest.at);
    memmove(pending->data, rest.at, pending->size);
    return TG_OK;
}

tg_status tg_form_finish(tg_form_reader *form) {
    if (form->state == EPILOGUE)
        return TG_OK;
    return TG_FAIL(&form->call->error, TG_MALFORMED,
                   form->state == PREAMBLE
                       ? "the multipart body has no line %.80s, as its Content-Type announces"
                       : "the multipart body is cut short: it should end in a line %.80s--",
                   form->delimiter + 2);
}
