#include "cli/series_options.h"

#include "lab/generate/entry.h"

static const option_t options[] = {SERIES_OPTIONS};

node_t *series_options_entry(const call_t *call, const char *path, arena_t *arena)
{
    node_t *entry = entry_new(arena, "data", path, nullptr);
    for (size_t i = 0; i < COUNT(options); i++)
        if (options[i].argument)
            entry_put(arena, entry, options[i].name, call_value(call, options[i].name, nullptr));
    for (size_t i = 0; i < COUNT(options); i++)
        if (!options[i].argument && call_flag(call, options[i].name))
            entry_put(arena, entry, options[i].name, "true");
    return entry;
}

bool series_options_read(call_t *call, const char *path, arena_t *arena, series_spec_t *spec)
{
    bool ok = spec_read(series_options_entry(call, path, arena), spec,
                        &(fields_context_t){arena, &call->err});
    call->wrong |= !ok;
    return ok;
}

const char *series_options_given(const call_t *call)
{
    for (size_t i = 0; i < COUNT(options); i++)
        if (call_values(call, options[i].name)->n)
            return options[i].name;
    return nullptr;
}
