#include "common/base/arena.h"

enum { BLOCK_BYTES = 32 * 1024, ALIGNMENT = 8 };

void *arena_adopt(arena_t *arena, void *block)
{
    vec_push(&arena->blocks, block);
    return block;
}

void *arena_take(arena_t *arena, size_t size)
{
    if (size > BLOCK_BYTES / 4)
        return arena_adopt(arena, mem_zeroed(size, 1));
    size = (size + ALIGNMENT - 1) / ALIGNMENT * ALIGNMENT;
    if (!arena->next || size > arena->left) {
        arena->next = arena_adopt(arena, mem_zeroed(BLOCK_BYTES, 1));
        arena->left = BLOCK_BYTES;
    }
    char *taken = arena->next;
    arena->next += size;
    arena->left -= size;
    return taken;
}

void *arena_copy(arena_t *arena, const void *bytes, size_t size)
{
    return size ? memcpy(arena_take(arena, size), bytes, size) : nullptr;
}

char *arena_slice(arena_t *arena, const char *text, size_t length)
{
    return memcpy(arena_take(arena, length + 1), text, length);
}

char *arena_text(arena_t *arena, const char *text)
{
    return arena_slice(arena, text, strlen(text));
}

void arena_free(arena_t *arena)
{
    vec_each (block, &arena->blocks)
        free(*block);
    vec_free(&arena->blocks);
    *arena = (arena_t){};
}

void arena_reset(arena_t *arena)
{
    if (arena->blocks.n != 1 || !arena->next) {
        arena_free(arena);
        return;
    }
    arena->next = memset(arena->blocks.at[0], 0, BLOCK_BYTES - arena->left);
    arena->left = BLOCK_BYTES;
}
