#include "server/hub/roles.h"

enum {
    SEATED = 1 << ROLE_PARTICIPANT | 1 << ROLE_GATEWAY,
    OPERATOR = 1 << ROLE_OPERATOR,
    DSO = 1 << ROLE_DSO,
    MATCHER = 1 << ROLE_MATCHER,
    OBSERVER = 1 << ROLE_OBSERVER,
    EVERYONE = SEATED | OPERATOR | DSO | MATCHER | OBSERVER,
};

/* A kind of message: a member of some message's `body`. */
typedef struct {
    const ProtobufCMessageDescriptor *holder;
    unsigned body;
} body_t;

#define MESSAGE(body) &lem__client_message__descriptor, LEM__CLIENT_MESSAGE__BODY_##body
#define COMMAND(body) &lem__command__descriptor, LEM__COMMAND__BODY_##body
#define CONTROL(body) &lem__control__descriptor, LEM__CONTROL__BODY_##body

/* What has no row is refused to everyone. */
// clang-format off
static const struct {
    body_t kind;
    unsigned roles;
} rights[] = {
    {{COMMAND(ORDERS)}, SEATED},
    {{COMMAND(READING)}, SEATED},
    {{COMMAND(ANNOUNCEMENT)}, SEATED},
    {{COMMAND(ANSWER)}, SEATED},
    {{COMMAND(PROPOSAL)}, MATCHER},
    {{COMMAND(PREFERENCES)}, SEATED},
    {{MESSAGE(DONE)}, SEATED},
    {{MESSAGE(HELLO)}, EVERYONE},
    {{MESSAGE(HEARTBEAT)}, EVERYONE},
    {{COMMAND(FEE)}, OPERATOR | DSO},
    {{COMMAND(ISLAND)}, OPERATOR | DSO},
    {{COMMAND(OFFICIAL)}, OPERATOR | DSO},
    {{CONTROL(FLOWS)}, OPERATOR | DSO},
    {{COMMAND(JOIN)}, OPERATOR},
    {{COMMAND(LEAVE)}, OPERATOR},
    {{COMMAND(CHANGE)}, OPERATOR},
    {{COMMAND(ENDING)}, OPERATOR},
    {{CONTROL(SCENARIO)}, OPERATOR},
    {{CONTROL(STATUS)}, OPERATOR},
    {{CONTROL(PAUSE)}, OPERATOR},
    {{CONTROL(RESUME)}, OPERATOR},
    {{CONTROL(BACKUP)}, OPERATOR},
};
// clang-format on

static body_t kind_of(const Lem__ClientMessage *message)
{
    if (message->body_case == LEM__CLIENT_MESSAGE__BODY_COMMAND)
        return (body_t){&lem__command__descriptor, message->command->body_case};
    if (message->body_case == LEM__CLIENT_MESSAGE__BODY_CONTROL)
        return (body_t){&lem__control__descriptor, message->control->body_case};
    return (body_t){&lem__client_message__descriptor, message->body_case};
}

bool roles_allow(role_t role, const Lem__ClientMessage *message, err_t *why)
{
    body_t kind = kind_of(message);
    for (size_t i = 0; i < COUNT(rights); i++)
        if (rights[i].kind.holder == kind.holder && rights[i].kind.body == kind.body &&
            rights[i].roles & 1U << role)
            return true;
    const ProtobufCFieldDescriptor *field =
        protobuf_c_message_descriptor_get_field(kind.holder, kind.body);
    if (!field)
        return err_add(why, "a %s is empty, or of an unknown kind", kind.holder->short_name);
    return err_add(why, "the role %s may not send '%s'", role_names[role], field->name);
}

bool roles_have_seats(role_t role)
{
    return SEATED & 1U << role;
}

bool roles_steer(role_t role)
{
    return (OPERATOR | DSO) & 1U << role;
}
