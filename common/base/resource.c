#include "common/base/resource.h"

#include "common/base/text.h"

const char *resource_text(const char *name)
{
    for (const resource_t *resource = resources;; resource++) {
        ASSERT(resource->name);
        if (text_equal(resource->name, name))
            return resource->text;
    }
}
