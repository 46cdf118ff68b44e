#include "server/hub/admission.h"

static bool choose(const scenario_t *scenario, const char *name, indices_t *chosen, err_t *why)
{
    uint32_t participant = map_get(&scenario->participant_names, name);
    if (participant == NONE)
        return err_add(why, "this market has no participant '%s'", name);
    vec_push(chosen, participant);
    return true;
}

static bool choose_for_gateway(const scenario_t *scenario, const identity_t *gateway,
                               const Lem__Hello *hello, indices_t *chosen, err_t *why)
{
    map_t unclaimed = {};
    err_t passed_over = {};
    vec_each (name, &gateway->scope) {
        if (hello->n_participants == 0 && map_get(&unclaimed, *name) == NONE)
            choose(scenario, *name, chosen, &passed_over);
        map_put(&unclaimed, *name, true);
    }
    bool ok = true;
    for (size_t i = 0; ok && i < hello->n_participants; i++) {
        const char *name = hello->participants[i];
        uint32_t free_to_claim = map_get(&unclaimed, name);
        if (free_to_claim == NONE)
            ok = err_add(why, "it is not enrolled for '%s'", name);
        else if (!free_to_claim)
            ok = err_add(why, "it names '%s' twice", name);
        else
            ok = choose(scenario, name, chosen, why);
        map_put(&unclaimed, name, false);
    }
    map_free(&unclaimed);
    err_clear(&passed_over);
    return ok && (chosen->n > 0 || err_add(why, "this market has none of its participants"));
}

bool admission_choose(const scenario_t *scenario, const identity_t *identity,
                      const Lem__Hello *hello, indices_t *chosen, err_t *why)
{
    if (identity->role == ROLE_GATEWAY)
        return choose_for_gateway(scenario, identity, hello, chosen, why);
    if (hello->n_participants)
        return err_add(why, "only a gateway may name participants");
    return identity->role != ROLE_PARTICIPANT || choose(scenario, identity->name, chosen, why);
}
