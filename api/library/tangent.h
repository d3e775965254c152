/* libtangent: evaluates an exported tangentd surrogate inside your own process.

       tangent_surrogate *rod = tangent_open("rod.tangent", message, sizeof message);
       tangent_workspace *work = tangent_workspace_new(rod);
       tangent_evaluate(work, x, value);

   A surrogate never changes, so any number of threads may share it, each with a workspace of its own.
   Evaluating allocates nothing and locks nothing. Points and values are flat: matrices row by row. */
#ifndef TANGENT_H
#define TANGENT_H

#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct tangent_surrogate tangent_surrogate;
typedef struct tangent_workspace tangent_workspace;

/* What the functions that evaluate return. */
enum {
    TANGENT_OK = 0,
    TANGENT_OUTSIDE = 1,     /* a point is outside the domain or not finite; nothing was written */
    TANGENT_NO_VELOCITY = 2, /* the manifold has none in those axes; nothing was written */
    TANGENT_NO_PATH = 3, /* a continuation leaves the manifold or overflows; what was written means nothing */
    TANGENT_OVERFLOW = 4 /* from tangent_fill: the value or the Jacobian is not finite */
};

/* The axes of a velocity. */
enum { TANGENT_BODY = 0, TANGENT_WORLD = 1 };

const char *tangent_version(void);

/* NULL on failure, with the reason in `message` unless that is NULL. */
tangent_surrogate *tangent_open(const char *path, char *message, size_t message_size);

/* The same from the bytes of a file, which are not kept. */
tangent_surrogate *tangent_open_memory(const void *bytes, size_t size, char *message, size_t message_size);

/* After its workspaces. NULL is allowed. */
void tangent_close(tangent_surrogate *surrogate);

/* The numbers in a point, and in a value. */
size_t tangent_input_size(const tangent_surrogate *surrogate);
size_t tangent_value_size(const tangent_surrogate *surrogate);

/* Writes the two corners of the domain. A periodic input may lie anywhere: it wraps into its interval. */
void tangent_domain(const tangent_surrogate *surrogate, double *low, double *high);

/* The bound on the error over the whole domain, NaN if there is none; and what it rests on: "validated",
   "estimated" or "none". It comes from samples, and is no guarantee. */
double tangent_bound(const tangent_surrogate *surrogate);
const char *tangent_evidence(const tangent_surrogate *surrogate);

/* NULL when memory runs out. */
tangent_workspace *tangent_workspace_new(const tangent_surrogate *surrogate);
void tangent_workspace_free(tangent_workspace *workspace);

int tangent_evaluate(tangent_workspace *workspace, const double *x, double *value);

/* `count` points in, and as many values out. Faster than one at a time. */
int tangent_evaluate_batch(tangent_workspace *workspace, size_t count, const double *points, double *values);

/* For each input, the derivative of the value. */
int tangent_jacobian(tangent_workspace *workspace, const double *x, double *jacobian);

int tangent_bound_at(tangent_workspace *workspace, const double *x, double *bound);

/* The value, the Jacobian and the bound together, which is faster than each by itself. Those that are not
   wanted may be NULL. The batch writes each point's results after those of the point before. */
int tangent_answer(tangent_workspace *workspace, const double *x, double *value, double *jacobian,
                   double *bound);
int tangent_answer_batch(tangent_workspace *workspace, size_t count, const double *points, double *values,
                         double *jacobians, double *bounds);

/* For bindings, in which each argument costs more than an answer: those of tangent_answer, set once. */
typedef struct {
    const tangent_surrogate *surrogate;
    tangent_workspace *workspace; /* one of that surrogate's */
    double *value, *jacobian, *bound;
} tangent_order;

/* As tangent_answer, and it also looks for overflow, as the daemon does. */
int tangent_fill(const tangent_order *order, const double *x);

/* The numbers in one velocity: 3 for a rotation of space, 6 for a pose, and 0 if the manifold has none. */
size_t tangent_velocity_size(const tangent_surrogate *surrogate, int axes);

/* For each input, the angular velocity of a rotation, and the linear one too for a pose, in the order of the
   value's parts. */
int tangent_velocity(tangent_workspace *workspace, const double *x, int axes, double *velocity);

/* As tangent_evaluate, tangent_jacobian and tangent_velocity, but beyond the domain they go on along the
   geodesic at the edge's velocity. There they may allocate. `jacobian` may be NULL. A point is outside only
   if it is not finite, or not positive on a log scale. */
int tangent_continue(tangent_workspace *workspace, const double *x, double *value, double *jacobian);
int tangent_continue_velocity(tangent_workspace *workspace, const double *x, int axes, double *velocity);

/* Only the library makes these. A later release may add members at the end. */
typedef struct {
    int status;               /* as in HTTP: 200, or that of the JSON error in the body */
    const char *content_type; /* lasts as long as the library is loaded */
    const char *body;         /* a NUL follows it */
    size_t size;
    const char *warning; /* what a .npy reply has no place for, or NULL */
} tangent_reply;

/* Everything else that needs no database: answers a request of the HTTP API as a daemon would that had
   imported the surrogate under the name "this".

       tangent_reply *reply = tangent_request(rod, "/bound?surrogate=this&x=0.3,1", NULL, 0, NULL);

   `target` is a path with its query, escaped as in a URL. The paths are /evaluate, /bound, /statistics,
   /surrogates/this and its /patches, /basis and /spectra; and /distance, /log, /exp, /nodes and /manifolds,
   for which `surrogate` may be NULL. `body` is JSON or .npy, and is not kept. `accept` is "application/json",
   for which NULL stands, "application/x-npy" or "text/csv"; a route that has no such reply gives JSON. The
   limits are a daemon's defaults, with none on the reply.

   Any number of threads may ask at once. Unlike the functions above, it allocates, and it returns NULL if
   there is no memory even for an error. */
tangent_reply *tangent_request(const tangent_surrogate *surrogate, const char *target, const void *body,
                               size_t size, const char *accept);

typedef struct {
    const char *name;
    const void *bytes;
    size_t size;
} tangent_part;

/* The same with the parts of a form, as /distance, /log and /exp take them. */
tangent_reply *tangent_request_form(const tangent_surrogate *surrogate, const char *target,
                                    const tangent_part *parts, size_t count, const char *accept);

/* A reply may outlast its surrogate. NULL is allowed. */
void tangent_reply_free(tangent_reply *reply);

#ifdef __cplusplus
}
#endif

#endif
