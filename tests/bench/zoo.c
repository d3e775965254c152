/* Prints the table of how often bounds hold, and how tight they are. Usage: zoo [FITS FIRST_SEED [WAY]]; with
   a way, also a line for each of its fits. Without arguments it runs the seeds that the manual reports. */
#include "tests/zoo/zoo.h"

#include <pthread.h>
#include <stdio.h>
#include <unistd.h>

#include "core/linalg/blas.h"

/* Constants were chosen on seeds below 2,800 and from 10,000 up to the held-out ones. */
enum {
    REPORTED_FITS = 700,
    FIRST_REPORTED_SEED = 2800,
    HELD_OUT_FITS = 100,
    BUDGET = 6000,
    MOST_THREADS = 16
};

/* The learner's fits take the longest by far, so only this many tenths of their seeds are reported. */
enum { LEARNED_TENTHS = 2 };

static const char *const way_names[] = {"grid", "grid with validation", "tolerance", "budget", "data"};

typedef struct {
    size_t fits, held_out, first, only; /* `fits` for each way, of which the last are held out */
    _Atomic size_t next;
    verdict *verdicts;
} census;

static void print_row(const char *title, const verdict *verdicts, size_t count, family which) {
    printf("| %s | %zu |", title, zoo_tally(verdicts, count, TG_NO_EVIDENCE, which).count);
    for (tg_evidence evidence = TG_ESTIMATED; evidence <= TG_VALIDATED; evidence++) {
        tally sum = zoo_tally(verdicts, count, evidence, which);
        printf(sum.count ? " %zu of %zu | %zu | %.1f | %.2f |" : " | | | |", sum.held, sum.count,
               sum.held_pointwise, sum.median, sum.worst);
    }
    putchar('\n');
}

static void print_fit(uint64_t seed, const verdict *one) {
    printf("seed %4llu %-12s %-20.20s inputs %zu nodes %2zu tolerance %.0e samples %5zu patches %3zu %s %-9s "
           "bound %.1e error %.1e ratio %.2f pointwise %.2f\n",
           (unsigned long long)seed, family_names[one->family], one->manifold, one->inputs, one->nodes,
           one->tolerance, one->samples, one->patches,
           one->failed      ? "FAILED"
           : one->converged ? "converged"
                            : "stopped",
           tg_evidence_name(one->evidence), one->bound, one->error, one->bound / one->error,
           1 / one->pointwise_excess);
    fflush(stdout);
}

static void print_tolerances(const verdict *verdicts, size_t count) {
    size_t converged = 0, missed = 0, failed = 0;
    for (const verdict *one = verdicts; one < verdicts + count; one++) {
        converged += one->tolerance > 0 && one->converged;
        missed += one->tolerance > 0 && one->converged && !(one->error <= one->tolerance);
        failed += one->failed;
    }
    printf("\n%zu tolerance fits said that they converged, and %zu of those missed their tolerance. %zu fits "
           "ended in an error.\n",
           converged, missed, failed);
}

static void *judge_some(void *argument) {
    census *all = argument;
    for (size_t i; (i = all->next++) < WAY_COUNT * all->fits;) {
        size_t how = i / all->fits, index = i % all->fits, tuned = all->fits - all->held_out;
        uint64_t seed = index < tuned ? all->first + index : HELD_OUT_SEEDS + index - tuned;
        size_t tenth = index < tuned ? 10 * index / tuned : 10 * (index - tuned) / HELD_OUT_FITS;
        bool is_spared = all->held_out > 0 && how >= TO_A_TOLERANCE && tenth >= LEARNED_TENTHS;
        all->verdicts[i] = (all->only == WAY_COUNT || all->only == how) && !is_spared
                               ? zoo_judge((way)how, seed, BUDGET)
                               : (verdict){.evidence = TG_GIVEN};
        if (all->only == how)
            print_fit(seed, &all->verdicts[i]);
    }
    return NULL;
}

int main(int count, char **arguments) {
    census all = {REPORTED_FITS + HELD_OUT_FITS, HELD_OUT_FITS, FIRST_REPORTED_SEED, WAY_COUNT};
    if (count > 2)
        all = (census){strtoul(arguments[1], NULL, 10), 0, strtoul(arguments[2], NULL, 10),
                       count > 3 ? strtoul(arguments[3], NULL, 10) : WAY_COUNT};
    size_t threads = tg_min((size_t)sysconf(_SC_NPROCESSORS_ONLN), MOST_THREADS), started = 0,
           total = WAY_COUNT * all.fits;
    pthread_t others[MOST_THREADS];
    tg_choose_kernels(NULL);
    tg_start_blas((unsigned)threads, false);
    all.verdicts = tg_allocate(total, sizeof *all.verdicts);
    while (started + 1 < threads && pthread_create(&others[started], NULL, judge_some, &all) == 0)
        started++;
    judge_some(&all);
    while (started > 0)
        pthread_join(others[--started], NULL);
    puts("| fits | no bound | estimated: held | pointwise | median | least | validated: held | pointwise | "
         "median | least |\n|---|---|---|---|---|---|---|---|---|---|");
    for (way how = 0; how < WAY_COUNT; how++)
        print_row(way_names[how], all.verdicts + how * all.fits, all.fits, FAMILY_COUNT);
    for (family which = 0; which < FAMILY_COUNT; which++)
        print_row(family_names[which], all.verdicts, total, which);
    print_row("all", all.verdicts, total, FAMILY_COUNT);
    print_tolerances(all.verdicts, total);
    free(all.verdicts);
    return 0;
}
