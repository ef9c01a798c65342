// The miniature's limits.
#pragma once

#define NCPU  1
#define NFILE 4
