// The miniature's console.
#include <stdio.h>

#include "defs.h"

#define THR                    stdout
#define WriteReg(stream, byte) fputc(byte, stream)

void uart_send(char byte)
{
    WriteReg(THR, byte);
}
