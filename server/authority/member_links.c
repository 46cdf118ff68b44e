#include "server/authority/member_links.h"

#include <errno.h>
#include <fcntl.h>
#include <openssl/rand.h>
#include <sys/file.h>
#include <unistd.h>

#include "common/base/files.h"
#include "common/base/log.h"
#include "common/base/text.h"
#include "common/tls/certificate.h"

#define REVOKED "revoked"
#define HEX_DIGITS "0123456789abcdef"

enum { SECRET_BYTES = 20 };

/* Hexadecimal, since messengers cut a dash or an underscore off the end of a link. */
static void write_hex(const uint8_t *bytes, size_t count, char *text)
{
    for (size_t i = 0; i < count; i++) {
        *text++ = HEX_DIGITS[bytes[i] >> 4];
        *text++ = HEX_DIGITS[bytes[i] & 15];
    }
    *text = '\0';
}

static link_hash_t hash_of(const char *secret)
{
    uint8_t digest[SHA256_DIGEST_LENGTH];
    link_hash_t hash;
    mem_check(SHA256((const uint8_t *)secret, strlen(secret), digest));
    write_hex(digest, sizeof digest, hash.text);
    return hash;
}

static bool is_revoked(const member_link_t *line)
{
    return text_equal(line->hash.text, REVOKED);
}

char *member_links_path(const char *folder)
{
    return text_format("%s/links.txt", folder);
}

member_links_t member_links_in(const char *folder)
{
    return (member_links_t){.path = member_links_path(folder), .lock = -1};
}

void member_links_free(member_links_t *links)
{
    if (links->lock >= 0)
        close(links->lock);
    free(links->path);
    vec_free(&links->lines);
    arena_free(&links->names);
}

/* The message does not quote the line, into which someone may have pasted a secret. */
static bool take_line(member_links_t *links, char *text, place_t place, err_t *err)
{
    text = strsep(&(char *){text}, "\r\n");
    if (!*text)
        return true;
    member_link_t line = {};
    const char *word = strsep(&text, " ");
    bool is_hash =
        strlen(word) == sizeof line.hash.text - 1 && strspn(word, HEX_DIGITS) == strlen(word);
    if (!text || !*text || !(is_hash || text_equal(word, REVOKED)))
        return err_at(err, place,
                      "expected a link's hash or 'revoked', and a name; remove the line");
    snprintf(line.hash.text, sizeof line.hash.text, "%s", word);
    line.name = arena_text(&links->names, text);
    vec_push(&links->lines, line);
    return true;
}

/* Keeps the lines that are sound, even if it fails. */
static bool read_lines(member_links_t *links, err_t *err)
{
    links->lines.n = 0;
    arena_reset(&links->names);
    FILE *file = fopen(links->path, "re");
    if (!file)
        return errno == ENOENT || err_add(err, "cannot read %s: %s", links->path, strerror(errno));
    char *text = nullptr;
    size_t capacity = 0;
    bool ok = true;
    for (place_t place = {links->path, 1}; getline(&text, &capacity, file) > 0; place.line++)
        ok &= take_line(links, text, place, err);
    if (ferror(file))
        ok = err_add(err, "cannot read %s: %s", links->path, strerror(errno));
    free(text);
    fclose(file);
    return ok;
}

static int by_hash(const void *a, const void *b)
{
    return strcmp(((const member_link_t *)a)->hash.text, ((const member_link_t *)b)->hash.text);
}

/* How long the search takes tells only of hashes, which are of no use to a guesser. */
const char *member_links_owner(member_links_t *links, const char *secret)
{
    uint64_t stamp = files_stamp(links->path);
    if (stamp != links->stamp) {
        err_t problems = {};
        links->stamp = stamp;
        read_lines(links, &problems);
        log_problems(LOG_AT_WARNING, &problems);
        vec_sort(&links->lines, by_hash);
    }
    if (links->lines.n == 0)
        return nullptr;
    const member_link_t *line = bsearch(&(member_link_t){.hash = hash_of(secret)}, links->lines.at,
                                        links->lines.n, sizeof *line, by_hash);
    return line ? line->name : nullptr;
}

/* The lock is on the folder, since each change replaces the file. */
bool member_links_lock(member_links_t *links, err_t *err)
{
    char *folder = files_beside(links->path, "");
    links->lock = open(folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    bool ok = (links->lock >= 0 && flock(links->lock, LOCK_EX) == 0) ||
              err_add(err, "cannot open %s: %s", folder, strerror(errno));
    free(folder);
    return ok && read_lines(links, err);
}

link_standing_t member_links_of(const member_links_t *links, const char *name)
{
    link_standing_t standing = {};
    vec_each (line, &links->lines) {
        if (text_equal(line->name, name)) {
            standing.revoked |= is_revoked(line);
            standing.working += !is_revoked(line);
        }
    }
    return standing;
}

/* Takes out the name's links, or else the line that says that they are revoked. */
static size_t remove_lines(member_links_t *links, const char *name, bool working)
{
    size_t before = links->lines.n;
    for (size_t i = before; i-- > 0;)
        if (text_equal(links->lines.at[i].name, name) && is_revoked(&links->lines.at[i]) != working)
            vec_remove(&links->lines, i, 1);
    return before - links->lines.n;
}

char *member_links_add(member_links_t *links, const char *name, const char *url, err_t *err)
{
    uint8_t bytes[SECRET_BYTES];
    char secret[2 * SECRET_BYTES + 1];
    if (RAND_priv_bytes(bytes, sizeof bytes) != 1) {
        openssl_failure(err, "cannot make a secret");
        return nullptr;
    }
    write_hex(bytes, sizeof bytes, secret);
    remove_lines(links, name, false);
    vec_push(&links->lines, (member_link_t){arena_text(&links->names, name), hash_of(secret)});
    return text_format("%s%s" MEMBER_PAGE "#%s", url, url[strlen(url) - 1] == '/' ? "" : "/",
                       secret);
}

size_t member_links_revoke(member_links_t *links, const char *name)
{
    size_t ended = remove_lines(links, name, true);
    if (!member_links_of(links, name).revoked)
        vec_push(&links->lines, (member_link_t){arena_text(&links->names, name), {REVOKED}});
    return ended;
}

/* The folder is synced too, so that no power cut brings a revoked link back. */
bool member_links_write(const member_links_t *links, err_t *err)
{
    output_t output;
    if (!output_open(&output, links->path, 0666, err))
        return false;
    vec_each (line, &links->lines)
        fprintf(output.stream, "%s %s\n", line->hash.text, line->name);
    return output_commit(&output, err) &&
           (fsync(links->lock) == 0 || errno == EINVAL ||
            err_add(err, "cannot write %s: %s", links->path, strerror(errno)));
}
