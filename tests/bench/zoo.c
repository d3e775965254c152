/* Prints the table of how often bounds hold, and how tight they are. Usage: zoo [FITS [FIRST_SEED [WAY]]];
   with a way, also a line for each of its fits. */
#include "tests/zoo/zoo.h"

#include <stdio.h>

#include "core/linalg/blas.h"

static const char *const way_names[] = {"grid", "grid with validation", "tolerance"};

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
           "bound %.1e error %.1e ratio %.2f\n",
           (unsigned long long)seed, family_names[one->family], one->manifold, one->inputs, one->nodes,
           one->tolerance, one->samples, one->patches,
           one->failed      ? "FAILED"
           : one->converged ? "converged"
                            : "stopped",
           tg_evidence_name(one->evidence), one->bound, one->error, one->bound / one->error);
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

int main(int count, char **arguments) {
    size_t fits = count > 1 ? strtoul(arguments[1], NULL, 10) : 700,
           first = count > 2 ? strtoul(arguments[2], NULL, 10) : 0;
    size_t only = count > 3 ? strtoul(arguments[3], NULL, 10) : WAY_COUNT;
    tg_choose_kernels(NULL);
    tg_start_blas(1, false);
    verdict *verdicts = tg_allocate(WAY_COUNT * fits, sizeof *verdicts);
    for (size_t i = 0; i < WAY_COUNT * fits; i++) {
        verdicts[i] = only == WAY_COUNT || only == i / fits ? zoo_judge((way)(i / fits), first + i % fits)
                                                            : (verdict){.evidence = TG_GIVEN};
        if (only == i / fits)
            print_fit(first + i % fits, &verdicts[i]);
    }
    puts("| fits | no bound | estimated: held | pointwise | median | least | validated: held | pointwise | "
         "median | least |\n|---|---|---|---|---|---|---|---|---|---|");
    for (way how = 0; how < WAY_COUNT; how++)
        print_row(way_names[how], verdicts + how * fits, fits, FAMILY_COUNT);
    for (family which = 0; which < FAMILY_COUNT; which++)
        print_row(family_names[which], verdicts, WAY_COUNT * fits, which);
    print_row("all", verdicts, WAY_COUNT * fits, FAMILY_COUNT);
    print_tolerances(verdicts, WAY_COUNT * fits);
    free(verdicts);
    return 0;
}
