#include "server/mechanism/clustering/options.h"

static const char *const group_names[] = {"price", "quantity", "welfare", "location", nullptr};
const char *const clustering_term_names[] = {"price", "quantity", "location", "welfare", nullptr};

/* A term, a list of terms, or a map from term to weight. */
static bool field_linkage(const field_t *field, const node_t *node, void *target,
                          const fields_context_t *context)
{
    double *weights = target;
    memset(weights, 0, TERM_COUNT * sizeof *weights);
    const field_t term_field = {.key = "linkage term", .choices = clustering_term_names};
    const field_t weight_field = {.key = "a term's weight", .max = 1e6};
    bool single = node->kind == NODE_TEXT;
    if (!single && !node->first)
        return err_at(context->err, node->place, "%s needs at least one term", field->key);
    for (const node_t *item = single ? node : node->first; item;
         item = single ? nullptr : item->next) {
        node_t key = {.kind = NODE_TEXT, .text = item->key, .place = item->place};
        bool weighted = node->kind == NODE_MAP;
        int term = 0;
        if (!field_choice(&term_field, weighted ? &key : item, &term, context))
            return false;
        weights[term] = 1;
        if (weighted && !field_number(&weight_field, item, &weights[term], context))
            return false;
    }
    return true;
}

static const field_t fields[] = {
    {"clusters", FIELD_IN(integer, clustering_options_t, clusters, 1, LIMIT_CLUSTERS)},
    {"group_by", FIELD_CHOICE(clustering_options_t, group_by, group_names)},
    {"linkage", FIELD(linkage, clustering_options_t, linkage)},
    {"complete", FIELD(flag, clustering_options_t, complete)},
    {},
};

static const clustering_options_t defaults = {
    .clusters = 4,
    .linkage = {[TERM_WELFARE] = 1, [TERM_LOCATION] = 1},
    .complete = true,
};

const section_t clustering_section = {"clustering", fields, &defaults, sizeof defaults};

bool clustering_check(const scenario_t *scenario, err_t *err)
{
    if (clustering_options(scenario)->group_by != GROUP_BY_LOCATION)
        return true;
    vec_each (spec, &scenario->participants) {
        const participant_spec_t *row = participant_row(spec, scenario->seen_in);
        if (!row->located && !row->unlisted)
            return err_at(
                err, row->place,
                "%s has no latitude and longitude, which 'clustering.group_by: location' needs",
                row->name);
    }
    return true;
}
