/* The baseline: the paper's decoder in scalar C, over dense tables of doubles.
 *
 * It has the paper's rules, and families: identical machines, no skipped operations, setups that
 * wait for the job, and no releases. Positions and initial setups may restart with each pass.
 */

#include <string.h>

void evaluate(
    int jobs, int passes, int stages, int widest, int families, int reset_each_pass,
    const int *machines,         /* [stage] */
    const double *processing,    /* [pass, stage, job] */
    const double *setup,         /* [pass, stage, previous + 1, family]; row 0 is initial */
    const int *family,           /* [job] */
    const double *factors,       /* [operations done] */
    const double *due,           /* [job] */
    const double *weight,        /* [job] */
    int count,
    const int *permutations,     /* [count, job] */
    double *objectives           /* [count, 2] */
) {
    int order[jobs], rows[stages][widest], counts[stages][widest];
    double ready[jobs], free_at[stages][widest];

    for (long candidate = 0; candidate < count; candidate++) {
        memcpy(order, permutations + candidate * jobs, sizeof order);
        memset(ready, 0, sizeof ready);
        memset(free_at, 0, sizeof free_at);

        for (long step = 0; step < passes * stages; step++) {
            const double *times = processing + step * jobs;
            const double *setups = setup + step * (families + 1) * families;
            const int width = machines[step % stages];
            double *free = free_at[step % stages];
            int *row = rows[step % stages], *done = counts[step % stages];
            if (reset_each_pass || step < stages) {
                memset(row, 0, sizeof rows[0]);
                memset(done, 0, sizeof counts[0]);
            }

            for (int position = 0; position < jobs; position++) {
                const int job = order[position], own = family[job];
                int chosen = 0;
                double best = 1e300;
                for (int machine = 0; machine < width; machine++) {
                    double begin = free[machine] > ready[job] ? free[machine] : ready[job];
                    double work = setups[row[machine] * families + own] + times[job];
                    double end = begin + work * factors[done[machine]];
                    if (end < best) {
                        best = end;
                        chosen = machine;
                    }
                }
                free[chosen] = ready[job] = best;
                row[chosen] = own + 1;
                done[chosen]++;
            }

            /* Stable, and quick on a list that is nearly sorted. */
            for (int position = 1; position < jobs; position++) {
                const int job = order[position];
                int slot = position;
                for (; slot > 0 && ready[order[slot - 1]] > ready[job]; slot--)
                    order[slot] = order[slot - 1];
                order[slot] = job;
            }
        }

        double tardiness = 0;
        for (int job = 0; job < jobs; job++)
            if (ready[job] > due[job])
                tardiness += weight[job] * (ready[job] - due[job]);
        objectives[2 * candidate] = ready[order[jobs - 1]];
        objectives[2 * candidate + 1] = tardiness;
    }
}
