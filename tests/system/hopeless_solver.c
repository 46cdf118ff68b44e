/* In the place of libClp.so.1, this gives up on every program. */

#define DOES_NOTHING(name)                                                                         \
    void *Clp_##name(void)                                                                         \
    {                                                                                              \
        return 0;                                                                                  \
    }

DOES_NOTHING(newModel)
DOES_NOTHING(deleteModel)
DOES_NOTHING(setLogLevel)
DOES_NOTHING(scaling)
DOES_NOTHING(loadProblem)
DOES_NOTHING(copyinStatus)
DOES_NOTHING(statusArray)
DOES_NOTHING(setMaximumIterations)
DOES_NOTHING(dual)
DOES_NOTHING(primal)
DOES_NOTHING(getColSolution)
DOES_NOTHING(getReducedCost)
DOES_NOTHING(getRowPrice)

int Clp_status(void)
{
    enum { STOPPED_ON_ERRORS = 4 };
    return STOPPED_ON_ERRORS;
}
