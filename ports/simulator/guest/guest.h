// The guest's way to the simulator.
#pragma once

#include "ports/simulator/calls.h"

uint64 simulator_call(enum simulator_call what, uint64 argument);
