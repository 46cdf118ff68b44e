#include "common/input/readings/blanks.h"

void blanks_add(blanks_t *blanks, cell_kind_t imported, cell_kind_t exported)
{
    bool is_full = imported >= CELL_ZERO && exported >= CELL_ZERO;
    blanks->empty_imports += imported == CELL_EMPTY && exported >= CELL_ZERO;
    blanks->empty_exports += exported == CELL_EMPTY && imported >= CELL_ZERO;
    blanks->full_rows += is_full;
    blanks->writes_zeros |= is_full && (imported == CELL_ZERO || exported == CELL_ZERO);
}

bool blanks_are_zeros(blanks_t blanks)
{
    return !blanks.writes_zeros && blanks.empty_imports && blanks.empty_exports &&
           blanks.empty_imports + blanks.empty_exports > blanks.full_rows;
}
