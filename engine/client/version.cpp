#include <rondo/version.h>

const char* rondo_library_version() { return RONDO_VERSION; }
