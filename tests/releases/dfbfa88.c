/* What the release at dfbfa88 added to the C interface, and the functions that programs compiled with its hptt.h call.
 * Never edit this file: it must compile, link and pass against every later release. */
#include <stddef.h>
#include <string.h>
#include <ttc.h>

struct released_call {
    const int *perm, *sizeA, *outerSizeA, *outerSizeB;
    const void *alpha, *beta, *A;
    void *B;
    const char *schedule;
    int letter, dim, numThreads, useRowMajor, conjA;
};

void ttc_hptt_run(const struct released_call *call);
void ttc_hptt_measure(const struct released_call *call, double seconds, int candidates, char *schedule, size_t room);
int ttc_hptt_team_thread(void);

static int measuring(void) {
    ttc_status (*measure)(ttc_plan **, const ttc_problem *, double) = ttc_plan_measure;
    const int64_t perm[] = {1, 0}, size[] = {2, 2};
    const float a[] = {1, 2, 3, 4};
    float b[4];
    const char *text;
    ttc_plan *plan;
    ttc_problem problem = ttc_problem_default();
    int works;
    problem.rank = 2, problem.perm = perm, problem.size = size;
    if (measure(&plan, &problem, 0.05) || ttc_plan_run(plan, a, b) || ttc_plan_explain(plan, &text)) return 0;
    works = b[1] == 3 && strstr(text, "choice:   measured");
    ttc_plan_destroy(plan);
    return works;
}

static int calls_of_the_class(void) {
    const int perm[] = {1, 0}, size[] = {2, 2};
    const double one = 1;
    double a[] = {1, 2, 3, 4}, b[] = {10, 10, 10, 10};
    char schedule[1024];
    struct released_call call = {0};
    call.perm = perm, call.sizeA = size, call.alpha = call.beta = &one, call.A = a, call.B = b;
    call.letter = 'd', call.dim = 2, call.numThreads = 1;
    ttc_hptt_measure(&call, 0.05, 3, schedule, sizeof schedule);
    call.schedule = schedule;
    ttc_hptt_run(&call);
    call.schedule = NULL, call.A = b;
    ttc_hptt_run(&call);
    return b[0] == 22 && b[1] == 25 && b[2] == 25 && b[3] == 28 && ttc_hptt_team_thread() == -1;
}

int main(void) { return !(measuring() && calls_of_the_class()); }
