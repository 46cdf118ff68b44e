/* Any bytes as a scenario file. One that is accepted must be accepted again as it is stored. */

#include "common/base/json.h"
#include "common/input/scenario/scenario_read.h"
#include "server/mechanism/mechanisms.h"
#include "tests/fuzz/fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    /* The participants' file must not be one of the machine's, so it is never named. */
    const char *set = "participants=[{name: fuzz}]";
    const texts_t sets = {&set, 1, 1};
    err_t err = {};
    scenario_t scenario;
    const char *path = fuzz_file(data, size);
    scenario_read_rules(&scenario, path, nullptr, mechanism_section, &err);
    const bool names_file = scenario.document && node_text_at(scenario.document, "participants");
    scenario_free(&scenario);
    err_clear(&err);

    bool ok = scenario_read(&scenario, path, names_file ? &sets : nullptr, mechanism_section, &err);
    ASSERT(ok == (err.count == 0));
    if (ok) {
        char *stored = json_finish(node_to_json(scenario.document));
        scenario_t again;
        ASSERT(scenario_parse(&again, stored, path, nullptr, mechanism_section, &err));
        ASSERT(again.participants.n == scenario.participants.n &&
               again.time.slots == scenario.time.slots);
        scenario_free(&again);
        free(stored);
    }
    scenario_free(&scenario);
    err_clear(&err);
    return 0;
}
