#include "server/cli/runs/template.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <unistd.h>

#include "api/call.h"
#include "api/files/disk.h"
#include "server/cli/runs/process.h"

/* Larger files are meshes and programs, and are not searched for forgotten placeholders. */
enum { LARGEST_SEARCHED = 1 << 20 };

typedef struct {
    char text[PATH_MAX];
} full_path;

typedef struct {
    tg_arena *arena;
    const char *root, *const *left_out;
    struct stat runs;
    tg_item **end;
    tg_error *error;
} lister;

static full_path joined(const char *folder, const char *name) {
    full_path path;
    snprintf(path.text, sizeof path.text, "%s%s%s", folder, *folder ? "/" : "", name);
    return path;
}

static tg_status cannot(const char *verb, const char *path, tg_error *error) {
    return TG_FAIL(error, TG_STORAGE, "cannot %s %s: %s", verb, path, strerror(errno));
}

/* What follows the folder in a path that lies within it, or NULL. */
static const char *below(const char *folder, const char *path) {
    size_t length = strlen(folder);
    return strncmp(path, folder, length) == 0 && (!path[length] || path[length] == '/') ? path + length
                                                                                        : NULL;
}

/* A link within the template leads to the run's own copy, and one that leaves it to the same file as before.
   One that leads nowhere may be for a file that the run will write. */
static tg_status follow_link(lister *list, tg_item *item) {
    full_path link = joined(list->root, item->path), target = {""};
    tg_buffer text = {0};
    if (!realpath(link.text, target.text)) {
        target = (full_path){""};
        if (readlink(link.text, target.text, sizeof target.text - 1) < 0)
            return cannot("read", link.text, list->error);
    }
    const char *inside = below(list->root, target.text);
    for (const char *at = item->path; inside && *at; at++)
        tg_put(&text, *at == '/' ? "../" : "");
    tg_put_format(&text, "%s%s", inside ? "." : "", inside ? inside : target.text);
    item->link = text.failed ? NULL : tg_clone_text(list->arena, text.data, text.size);
    tg_buffer_free(&text);
    return item->link ? TG_OK : TG_OUT_OF_MEMORY(list->error);
}

static tg_status add_item(lister *list, const char *path) {
    full_path source = joined(list->root, path);
    struct stat facts;
    if (strcmp(path, list->left_out[0]) == 0 || strcmp(path, list->left_out[1]) == 0)
        return TG_OK;
    if (lstat(source.text, &facts) != 0 || (S_ISREG(facts.st_mode) && access(source.text, R_OK) != 0))
        return cannot("read", source.text, list->error);
    if (facts.st_dev == list->runs.st_dev && facts.st_ino == list->runs.st_ino)
        return TG_OK;
    if (!S_ISREG(facts.st_mode) && !S_ISDIR(facts.st_mode) && !S_ISLNK(facts.st_mode))
        return TG_FAIL(list->error, TG_INVALID, "cannot copy %s: it is not a file, a folder or a link",
                       source.text);
    tg_item *item = tg_arena_take(list->arena, 1, sizeof *item);
    const char *kept = tg_clone_text(list->arena, path, strlen(path));
    if (!item || !kept)
        return TG_OUT_OF_MEMORY(list->error);
    *item = (tg_item){NULL, kept, facts.st_mode, facts.st_size};
    *list->end = item;
    list->end = &item->next;
    return S_ISLNK(facts.st_mode) ? follow_link(list, item) : TG_OK;
}

static tg_status add_contents(lister *list, const char *folder) {
    full_path source = joined(list->root, folder);
    DIR *entries = opendir(source.text);
    if (!entries)
        return cannot("read", source.text, list->error);
    tg_status status = TG_OK;
    for (const struct dirent *entry; status == TG_OK && (entry = readdir(entries));)
        if (strcmp(entry->d_name, ".") != 0 && strcmp(entry->d_name, "..") != 0)
            status = add_item(list, joined(folder, entry->d_name).text);
    closedir(entries);
    return status;
}

tg_status tg_list_template(tg_arena *arena, const char *folder, const char *const left_out[2],
                           const char *runs, tg_template *template, tg_error *error) {
    full_path root;
    struct stat facts;
    if (!realpath(folder, root.text) || stat(root.text, &facts) != 0)
        return cannot("read the --template", folder, error);
    if (!S_ISDIR(facts.st_mode))
        return TG_FAIL(error, TG_INVALID, "--template takes a folder, and %s is a file; name that by --fill",
                       folder);
    *template = (tg_template){tg_clone_text(arena, root.text, strlen(root.text))};
    lister list = {arena, root.text, left_out, .end = &template->items, .error = error};
    if (stat(runs, &list.runs) == 0 && facts.st_dev == list.runs.st_dev && facts.st_ino == list.runs.st_ino)
        return TG_FAIL(error, TG_INVALID, "--runs-in is the --template itself; give another folder");
    TG_TRY(template->root ? add_contents(&list, "") : TG_OUT_OF_MEMORY(error));
    for (const tg_item *item = template->items; item; item = item->next)
        TG_TRY(S_ISDIR(item->mode) ? add_contents(&list, item->path) : TG_OK);
    return TG_OK;
}

tg_status tg_check_private(const tg_template *template, const char *path, tg_error *error) {
    for (const tg_item *item = template->items; item; item = item->next)
        if (item->link && *item->link == '/' && below(item->path, path))
            return TG_FAIL(error, TG_INVALID,
                           "%s is a link that leaves the template, so all runs would share %s", item->path,
                           path);
    return TG_OK;
}

/* A link becomes a file, so that nothing is written through it. */
tg_status tg_mark_for_filling(tg_arena *arena, tg_template *template, const char *path, tg_error *error) {
    tg_item *item = template->items;
    while (item && strcmp(item->path, path) != 0)
        item = item->next;
    full_path source = joined(template->root, path);
    struct stat facts;
    if (!item || stat(source.text, &facts) != 0 || !S_ISREG(facts.st_mode))
        return TG_FAIL(
            error, TG_INVALID,
            "--fill: %s has no file %s of its own; give the path from that folder, through no link",
            template->root, path);
    tg_buffer file = {0};
    tg_status status = tg_read_disk_file(source.text, &file, error);
    const char *text = status == TG_OK ? tg_clone_text(arena, file.data, file.size) : NULL;
    if (text)
        *item = (tg_item){item->next, item->path, facts.st_mode, .text = {text, text + file.size}};
    tg_buffer_free(&file);
    return text || status != TG_OK ? status : TG_OUT_OF_MEMORY(error);
}

const char *tg_find_unfilled(const tg_template *template, const tg_inputs *inputs) {
    for (const tg_item *item = template->items; item; item = item->next) {
        tg_buffer file = {0};
        bool is_unfilled =
            S_ISREG(item->mode) && !item->text.at && item->size <= LARGEST_SEARCHED &&
            tg_read_disk_file(joined(template->root, item->path).text, &file, &(tg_error){0}) == TG_OK &&
            tg_names_an_input(tg_text_of(&file), inputs);
        tg_buffer_free(&file);
        if (is_unfilled)
            return item->path;
    }
    return NULL;
}

/* The times are kept, for solvers that rebuild what is out of date. */
static bool copy_contents(const char *source, int to) {
    enum { STEP = 1 << 16 };
    char block[STEP];
    struct stat facts;
    int from = open(source, O_RDONLY | O_CLOEXEC);
    if (from < 0)
        return false;
    ssize_t size;
    while ((size = read(from, block, STEP)) > 0 && tg_write_all(to, block, (size_t)size))
        continue;
    if (size == 0 && fstat(from, &facts) == 0)
        futimens(to, (struct timespec[]){facts.st_atim, facts.st_mtim});
    close(from);
    return size == 0;
}

/* A template may be read-only, but a run must be able to change and remove its copy. */
static bool copy_item(const tg_template *template, const tg_item *item, const tg_buffer *filled) {
    mode_t mode = item->mode & ACCESSPERMS;
    if (item->link)
        return symlink(item->link, item->path) == 0;
    if (S_ISDIR(item->mode))
        return mkdir(item->path, mode | S_IRWXU) == 0;
    int file = open(item->path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, mode | S_IRUSR | S_IWUSR);
    if (file < 0)
        return false;
    bool is_written = item->text.at ? tg_write_all(file, filled->data, filled->size)
                                    : copy_contents(joined(template->root, item->path).text, file);
    return close(file) == 0 && is_written;
}

tg_status tg_copy_template(const tg_template *template, const tg_inputs *inputs, const double *x,
                           tg_error *error) {
    tg_buffer filled = {0};
    tg_status status = TG_OK;
    for (const tg_item *item = template->items; item && status == TG_OK; item = item->next) {
        filled.size = 0;
        if (item->text.at)
            status = tg_fill_placeholders(item->text, item->path, inputs, x, &filled, &(uint64_t){0}, error);
        if (status == TG_OK && !copy_item(template, item, &filled))
            status = cannot("copy", joined(template->root, item->path).text, error);
    }
    tg_buffer_free(&filled);
    return status;
}
