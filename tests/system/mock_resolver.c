/* For LD_PRELOAD: every name has the addresses that the file $RESOLVER/addresses lists. A lookup
 * adds a line to $RESOLVER/asked, and then waits for as long as $RESOLVER/hold exists. */

#include <dlfcn.h>
#include <netdb.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

typedef int lookup_fn(const char *, const char *, const struct addrinfo *, struct addrinfo **);

static FILE *open_file(const char *name, const char *mode)
{
    char path[4096];
    snprintf(path, sizeof path, "%s/%s", getenv("RESOLVER"), name);
    return fopen(path, mode);
}

// NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name): the C library's are reserved
int getaddrinfo(const char *host, const char *port, const struct addrinfo *hints,
                struct addrinfo **found)
{
    lookup_fn *real = (lookup_fn *)dlsym(RTLD_NEXT, "getaddrinfo");
    struct addrinfo numeric = {.ai_flags = AI_NUMERICHOST, .ai_socktype = hints->ai_socktype};
    if (real(host, port, &numeric, found) == 0)
        return 0;
    FILE *file = open_file("asked", "a");
    if (!file || fprintf(file, "%s\n", host) < 0 || fclose(file) != 0)
        abort();
    while ((file = open_file("hold", "r"))) {
        fclose(file);
        usleep(10 * 1000);
    }
    *found = nullptr;
    file = open_file("addresses", "r");
    char address[64];
    for (struct addrinfo **next = found; file && fscanf(file, "%63s", address) == 1;
         next = &(*next)->ai_next)
        if (real(address, port, &numeric, next) != 0)
            abort();
    if (file)
        fclose(file);
    return *found ? 0 : EAI_NONAME;
}
