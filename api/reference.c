#include "api/reference.h"

#include <inttypes.h>
#include <stdio.h>

#include "api/text/json_read.h"

/* The length of the name that the text starts with. */
static size_t name_length(const char *text) {
    size_t length = 0;
    for (char c; (c = text[length]); length++) {
        bool alphanumeric = (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || (c >= '0' && c <= '9');
        if (!alphanumeric && (length == 0 || (c != '.' && c != '_' && c != '-')))
            break;
    }
    return length < TG_NAME_SIZE ? length : 0;
}

static tg_status bad_name(const char *text, tg_error *error) {
    return TG_FAIL(error, TG_INVALID,
                   "\"%.60s\" is not a name: that is a letter or digit, then up to 127 letters, digits, "
                   "dots, dashes or underscores",
                   text);
}

tg_status tg_check_name(const char *name, tg_error *error) {
    return name[0] && name_length(name) == strlen(name) ? TG_OK : bad_name(name, error);
}

tg_status tg_parse_reference(const char *text, tg_reference *reference, tg_error *error) {
    size_t length = name_length(text);
    if (length == 0 || (text[length] && text[length] != '@'))
        return bad_name(text, error);
    *(char *)mempcpy(reference->name, text, length) = '\0';
    reference->version = 0;
    if (!text[length])
        return TG_OK;
    const char *digits = text + length + 1;
    size_t count = strspn(digits, "0123456789");
    if (count > 0 && count < 18 && !digits[count])
        reference->version = strtoll(digits, NULL, 10);
    return reference->version > 0
               ? TG_OK
               : TG_FAIL(error, TG_INVALID, "\"%.40s\" is not a version: those count from 1, as in %s@1",
                         digits, reference->name);
}

tg_status tg_read_reference(tg_json json, tg_reference *reference, tg_error *error) {
    char text[TG_LABEL_SIZE];
    TG_TRY(tg_require(json, error));
    TG_TRY(tg_read_text(json, text, sizeof text, error));
    return tg_within(tg_parse_reference(text, reference, error), error, "%s", json.name);
}

tg_label tg_reference_label(const tg_reference *reference) {
    tg_label label;
    snprintf(label.text, sizeof label.text, reference->version ? "%s@%" PRId64 : "%s", reference->name,
             reference->version);
    return label;
}

tg_status tg_no_such_surrogate(const tg_reference *reference, tg_error *error) {
    return TG_FAIL(error, TG_NOT_FOUND, "there is no surrogate \"%s\"; GET /surrogates lists those there are",
                   tg_reference_label(reference).text);
}
