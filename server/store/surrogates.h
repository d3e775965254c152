/* Surrogates in the database. Each function is part of the caller's transaction. */
#ifndef TG_STORE_SURROGATES_H
#define TG_STORE_SURROGATES_H

#include "api/reference.h"
#include "server/store/db.h"
#include "server/store/summary.h"

/* `samples` is the id of a file, or 0. Returns the new version. */
int64_t tg_add_surrogate(tg_transaction *transaction, const char *name, tg_text file, int64_t samples,
                         const tg_summary *summary);

void tg_add_held_out(tg_transaction *transaction, const char *name, int64_t version, tg_text file);

/* The id of that file, or 0. */
int64_t tg_find_held_out(tg_transaction *transaction, const tg_reference *exact);

typedef struct {
    tg_reference reference;
    bool is_newest;
    int64_t file, samples;
} tg_stored_surrogate;

/* Fails the transaction with TG_NOT_FOUND if there is none. */
tg_stored_surrogate tg_find_stored(tg_transaction *transaction, const tg_reference *reference);

/* The samples file of the surrogate that the job made; 0 if there is none. */
int64_t tg_samples_made_by(tg_transaction *transaction, int64_t job);

/* Ascending. */
typedef struct {
    size_t count, *numbers;
} tg_versions;

/* Gives those that went, in the arena. */
tg_versions tg_delete_surrogates(tg_transaction *transaction, const tg_reference *reference, tg_arena *arena);

typedef struct {
    tg_reference reference;
    tg_versions versions; /* of its name */
    double created;
    json_t *summary; /* for json_decref; NULL if it is damaged */
} tg_surrogate_details;

/* The versions lie in the arena. */
tg_surrogate_details tg_read_surrogate_details(tg_transaction *transaction, const tg_reference *reference,
                                               bool is_brief, tg_arena *arena);

/* The first name after that one. False if there is none. */
bool tg_next_name(tg_transaction *transaction, const char *after, tg_reference *next);

#endif
