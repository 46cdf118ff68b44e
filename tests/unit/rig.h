/* The real hub, store and sessions in one process, joined by links that delay, repeat and lose
 * messages, on a disk that fails (disk.h). All chance comes from one generator. */
#pragma once

#include "agent/client/session.h"
#include "common/base/random.h"
#include "common/wire/wire.h"
#include "server/hub/hub.h"
#include "server/hub/served_run.h"

typedef struct rig rig_t;

/* A connection. As with TCP, each end learns only later that the other has gone. */
typedef struct {
    rig_t *rig;
    uint32_t agent;
    peer_t *peer;     /* the hub's end, or nullptr */
    bool held;        /* the agent has its end */
    bytes_t up, down; /* frames on their way to the hub, and to the agent */
} link_t;

typedef struct {
    session_t session;
    link_t *link; /* or nullptr */
} rig_agent_t;

struct rig {
    scenario_t *scenario; /* the agents' */
    const char *path;
    pace_t pace;
    random_t *random;
    /* Sees each message as it leaves the hub, whether or not it arrives. The operator is NONE. */
    void (*overhear)(void *context, uint32_t agent, const Lem__DaemonMessage *message);
    void *context;
    /* If given, the daemon reads this file as lemd does, and its market can change. Otherwise it
     * has the agents' scenario. */
    const char *scenario_path;

    int64_t now_ms;
    served_run_t served;
    store_t *store; /* both nullptr while the daemon is down */
    hub_t *hub;
    rig_agent_t *agents;
    VEC(link_t *) links;
    bool over;
    int daemon_stops, agent_stops, cuts;
    err_t failure; /* that no fault explains */
};

/* The fields before `now_ms` are set. */
void rig_begin(rig_t *rig);

/* Ends with a loss of power. The disk stays installed, so that the run can be read. */
void rig_end(rig_t *rig);

/* Lets one thing happen: a message arrives, a commit ends, an agent dials, the daemon starts. */
void rig_work(rig_t *rig);

/* Lets one thing go wrong. */
void rig_fault(rig_t *rig);

/* Sends a command as an operator would. */
void rig_command(rig_t *rig, Lem__Command *command);
