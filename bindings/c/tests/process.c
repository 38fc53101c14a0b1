/* ttc.h beside the process's own state: forks, the floating-point mode and a limit on memory. */
#define _XOPEN_SOURCE 700
#include "check.h"
#include <fenv.h>
#include <pthread.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <ttc.h>
#include <unistd.h>

enum { X = 1100, Y = 900 };
static const int64_t SWAP[] = {1, 0}, SIZE[] = {X, Y};

static ttc_problem matrix(ttc_type a_type, ttc_type b_type) {
    ttc_problem problem = ttc_problem_default();
    problem.rank = 2, problem.perm = SWAP, problem.size = SIZE, problem.a_type = a_type, problem.b_type = b_type;
    return problem;
}

static int32_t *numbers(void) {
    int32_t *a = malloc(2 * X * Y * sizeof *a);
    for (int k = 0; k < X * Y; k++) a[k] = k;
    return a;
}

static int is_transposed(const int32_t *b) {
    for (int k = 0; k < X * Y; k++)
        if (b[k] != k % Y * X + k / Y) return 0;
    return 1;
}

static void *plan_and_run(void *calls) {
    const ttc_problem problem = matrix(TTC_I32, TTC_I32);
    int32_t *a = numbers();
    for (int call = 0; call < *(const int *)calls; call++) {
        ttc_plan *plan;
        const char *text;
        CHECK(!ttc_plan_create(&plan, &problem) && !ttc_plan_run(plan, a, a + X * Y) && !ttc_plan_explain(plan, &text));
        ttc_plan_destroy(plan);
    }
    CHECK(is_transposed(a + X * Y));
    free(a);
    return NULL;
}

static void in_a_child(void (*work)(void)) {
    int status;
    const pid_t child = fork();
    if (child == 0) alarm(30), work(), _exit(0);
    CHECK(waitpid(child, &status, 0) == child && status == 0);
}

static void one_call(void) { plan_and_run(&(int){1}); }

static void forks_beside_a_busy_thread(void) {
    pthread_t thread;
    CHECK(!pthread_create(&thread, NULL, plan_and_run, &(int){400}));
    for (int k = 0; k < 20; k++) in_a_child(one_call);
    CHECK(!pthread_join(thread, NULL));
}

/* The scalar 0.1 is rounded to nearest too: 35 times it then give 3.5, which goes to the even 4. */
static void rounding_is_to_nearest(void) {
    float *a = malloc(X * Y * sizeof *a);
    unsigned char *b = malloc(X * Y);
    ttc_problem problem = matrix(TTC_F32, TTC_U8);
    for (int k = 0; k < X * Y; k++) a[k] = 35;
    problem.alpha[0] = 0.1;
    CHECK(!fesetround(FE_TOWARDZERO) && !ttc_run(&problem, a, b) && fegetround() == FE_TOWARDZERO);
    for (int k = 0; k < X * Y; k++) CHECK(b[k] == 4);
}

static void no_memory_for_scratch(void) {
    const ttc_problem problem = matrix(TTC_I32, TTC_I32);
    int32_t *a = numbers();
    ttc_plan *plan;
    CHECK(!ttc_plan_create(&plan, &problem));
    /* A little is left for small allocations. */
    void *reserve = malloc(24 << 10);
    CHECK(!setrlimit(RLIMIT_AS, &(struct rlimit){0, 0}));
    while (malloc(32 << 10)) continue;
    free(reserve);
    CHECK(ttc_plan_run_in_place(plan, a) == TTC_ERROR_MEMORY && strstr(ttc_last_error(), "no memory"));
    for (int k = 0; k < X * Y; k++) CHECK(a[k] == k);
}

int main(void) {
    in_a_child(no_memory_for_scratch);
    in_a_child(rounding_is_to_nearest);
    forks_beside_a_busy_thread();
    return 0;
}
