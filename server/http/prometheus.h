/* Prometheus's text format. */
#ifndef TG_PROMETHEUS_H
#define TG_PROMETHEUS_H

#include "api/text/buffer.h"

static inline void tg_put_metric_heading(tg_buffer *out, const char *name, const char *type,
                                         const char *help) {
    tg_put_format(out, "# HELP tangentd_%s %s\n# TYPE tangentd_%s %s\n", name, help, name, type);
}

#endif
