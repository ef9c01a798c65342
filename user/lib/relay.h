// The course's workloads are pipelines whose stages take turns by passing the word Ok along.
#pragma once

// Reads the input up to the word Ok, or dies if it ends first. Returns the number that stood
// just before that word, or 0 if there was none.
int relay_wait(void);

// Lets the next stage go on.
void relay_pass(void);
