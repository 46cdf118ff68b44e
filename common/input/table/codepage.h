/* Guesses the code page of text that is not UTF-8. */
#pragma once

#include "common/base/vec.h"

enum { CODE_PAGE_NAME_SIZE = 32 };

/* The code page of a script other than Latin. False if the text shows none. */
bool code_page_of_other_script(const bytes_t *text, char name[CODE_PAGE_NAME_SIZE]);
/* That of Western or of Central Europe. */
const char *code_page_of_latin(const bytes_t *text);
