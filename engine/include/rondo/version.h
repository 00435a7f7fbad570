#ifndef RONDO_VERSION_H
#define RONDO_VERSION_H

/* The release that these headers belong to. The libraries at run time may be later, and
 * rondo_library_version() says which they are. The headers of 0.1.0 define none of this, so a
 * program that must build against them too starts with "#ifdef RONDO_VERSION". */

#define RONDO_VERSION_MAJOR 0
#define RONDO_VERSION_MINOR 2
#define RONDO_VERSION_PATCH 0
#define RONDO_VERSION "0.2.0"

/* Usable in #if. */
#define RONDO_VERSION_AT_LEAST(major, minor, patch)                                    \
  (RONDO_VERSION_MAJOR * 1000000 + RONDO_VERSION_MINOR * 1000 + RONDO_VERSION_PATCH >= \
   (major) * 1000000 + (minor) * 1000 + (patch))

#ifdef __cplusplus
extern "C" {
#endif

/* RONDO_VERSION as the library was built. Both librondo and librondo-engine have it. */
__attribute__((visibility("default"))) const char* rondo_library_version(void);

#ifdef __cplusplus
}
#endif

#endif
