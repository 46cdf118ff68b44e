/* The members' page: one HTML file, whose script fetches the figures with the link's secret. */
#pragma once

/* The caller frees it. */
char *member_page(void);
