// Starts the Unicorn emulator for one hart.
#pragma once

#include <unicorn/unicorn.h>

uc_err emulator_open(uc_engine **engine);
