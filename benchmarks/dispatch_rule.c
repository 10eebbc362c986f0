/* The baseline for quality: the apparent tardiness cost with setups, in scalar C.
 *
 * An idle machine takes the waiting job with the least
 *     rank + haste * max(0, latest - now) + price * (setup + excess time on this machine),
 * and the job goes to the machine where it ends first, with a surcharge on setups.
 */

#include <math.h>
#include <stdlib.h>

typedef struct {
    double free;
    int family, pass, used;
} Machine;

/* Fills `plan` and `completion`, which holds the releases on entry. */
void dispatch(
    int jobs, int passes, int stages, int widest, int families, int anticipatory, int by_pass,
    double learning_index, double haste, double surcharge,
    const int *machines,   /* [stage] */
    const int *family,     /* [job] */
    const double *time,    /* [job, step, machine]; infinite where skipped or barred */
    const double *least,   /* [job, step]: over the machines */
    const double *setup,   /* [step, previous + 1, next]; row 0 is the initial setup */
    const double *rank,    /* [job, step] */
    const double *latest,  /* [job, step] */
    const double *price,   /* [stage] */
    int *plan,             /* [operation, 3]: job, step, machine */
    double *completion     /* [job] */
) {
    int steps = passes * stages;
    int *step = malloc(jobs * sizeof(int)), *size = calloc(stages, sizeof(int));
    int (*queue)[jobs] = malloc(stages * sizeof *queue);
    int (*counts)[widest] = calloc(steps, sizeof *counts);
    Machine (*shop)[widest] = calloc(stages, sizeof *shop);
    double *wake = malloc(stages * sizeof(double));

#define SEND_ON(job, from) \
    for (step[job] = from; step[job] < steps; step[job]++) \
        if (isfinite(least[job * steps + step[job]])) { \
            queue[step[job] % stages][size[step[job] % stages]++] = job; \
            wake[step[job] % stages] = -1; \
            break; \
        }
#define SETUP(machine, job) \
    setup[((long)step[job] * (families + 1) \
           + (machine.used && (!by_pass || machine.pass == step[job] / stages) \
              ? machine.family + 1 : 0)) * families + family[job]]

    for (int stage = 0; stage < stages; stage++) wake[stage] = -1;
    for (int job = 0; job < jobs; job++) SEND_ON(job, 0)
    for (;;) {
        /* The next stage that has both an idle machine and a job. */
        int stage = 0, idle = 0;
        for (int each = 0; each < stages; each++) {
            if (wake[each] < 0) {
                double arrival = INFINITY, free = INFINITY;
                for (int at = 0; at < size[each]; at++)
                    if (completion[queue[each][at]] < arrival) arrival = completion[queue[each][at]];
                for (int k = 0; k < machines[each]; k++) free = fmin(free, shop[each][k].free);
                wake[each] = fmax(arrival, free);
            }
            if (wake[each] < wake[stage]) stage = each;
        }
        double now = wake[stage], lowest = INFINITY;
        if (isinf(now)) break;
        Machine *here = shop[stage];
        for (int k = 1; k < machines[stage]; k++)
            if (here[k].free < here[idle].free) idle = k;

        int place = 0;
        for (int at = 0; at < size[stage]; at++) {
            int job = queue[stage][at], operation = job * steps + step[job];
            if (completion[job] > now) continue;
            double excess = time[(long)operation * widest + idle] - least[operation];
            double slack = latest[operation] - now;
            double key = rank[operation] + (slack > 0 ? haste * slack : 0)
                + price[stage] * (SETUP(here[idle], job) + (isinf(excess) ? 1e9 : excess));
            if (key < lowest) lowest = key, place = at;
        }
        int job = queue[stage][place], chosen = 0, *count = counts[by_pass ? step[job] : stage];
        queue[stage][place] = queue[stage][--size[stage]];

        double ready = completion[job];
        lowest = INFINITY;
        for (int k = 0; k < machines[stage]; k++) {
            double factor = learning_index ? pow(count[k] + 1, learning_index) : 1;
            double before = SETUP(here[k], job) * factor;
            double work = time[((long)job * steps + step[job]) * widest + k] * factor;
            double end = anticipatory ? fmax(here[k].free + before, ready) + work
                                      : fmax(here[k].free, ready) + before + work;
            if (end + surcharge * before < lowest)
                lowest = end + surcharge * before, chosen = k, completion[job] = end;
        }
        here[chosen] = (Machine){completion[job], family[job], step[job] / stages, 1};
        count[chosen]++;
        *plan++ = job, *plan++ = step[job], *plan++ = chosen;
        wake[stage] = -1;
        SEND_ON(job, step[job] + 1)
    }
    free(step), free(size), free(queue), free(counts), free(shop), free(wake);
}
