// Starting the file system.
#pragma once

// Creates the file system's caches and looks for the disk. Does not sleep.
void fs_init(void);

// Checks the image, replays its log and frees the files that a crash left without a name. Runs
// once, in the first process. Prints the cause and gives -1 if the disk is missing or damaged.
int fs_mount(void);
