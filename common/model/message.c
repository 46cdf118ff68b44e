#include "common/model/message.h"

const char *const side_names[] = {"bid", "offer", NULL};
const char *const kind_names[] = {"load", "generation", "storage", NULL};
