#ifndef RONDO_TESTS_UPGRADE_PROGRAMS_REQUIRE_H
#define RONDO_TESTS_UPGRADE_PROGRAMS_REQUIRE_H

#include <stdio.h>
#include <stdlib.h>

static inline void require(int holds, const char* condition) {
  if (holds) return;
  fputs("This does not hold: ", stderr);
  fputs(condition, stderr);
  fputs("\n", stderr);
  exit(1);
}

#define REQUIRE(condition) require(condition, #condition)

#endif
