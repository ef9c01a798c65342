#pragma once

// argv[0], for the library's messages.
extern const char *hartslab_program_name;
