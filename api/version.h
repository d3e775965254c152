#ifndef TG_VERSION_H
#define TG_VERSION_H

#define TG_VERSION "1.1.0"

#endif
