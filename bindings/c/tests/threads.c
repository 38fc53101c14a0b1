/* Where a call's threads come from, beside OpenMP. The argument names one test, since each needs a new process. */
#define _GNU_SOURCE
#include "check.h"
#include <dirent.h>
#include <dlfcn.h>
#include <errno.h>
#include <fenv.h>
#include <hptt.h>
#include <omp.h>
#include <pthread.h>
#include <sched.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <ttc.h>
#include <unistd.h>

enum { X = 2100, Y = 1900 };
static const int64_t SWAP[] = {1, 0}, SIZE[] = {X, Y};
static float a[X * Y];

/* The threads that may still be started. This function stands in for the C library's. */
static int thread_budget = 1 << 20;

int pthread_create(pthread_t *thread, const pthread_attr_t *attributes, void *(*work)(void *), void *argument) {
    int (*create)(pthread_t *, const pthread_attr_t *, void *(*)(void *), void *);
    *(void **)&create = dlsym(RTLD_NEXT, "pthread_create");
    return __atomic_fetch_sub(&thread_budget, 1, __ATOMIC_RELAXED) > 0 ? create(thread, attributes, work, argument) : EAGAIN;
}

/* The process's threads. `newest` is set to the identifier of the last. */
static int listed_threads(int *newest) {
    DIR *folder = opendir("/proc/self/task");
    int count = 0;
    for (struct dirent *entry; (entry = readdir(folder));)
        if (atoi(entry->d_name) > 0) count++, *newest = atoi(entry->d_name);
    closedir(folder);
    return count;
}

static int threads(void) { return listed_threads(&(int){0}); }

static ttc_problem matrix(int most_threads) {
    ttc_problem problem = ttc_problem_default();
    problem.rank = 2, problem.perm = SWAP, problem.size = SIZE, problem.threads = most_threads;
    return problem;
}

static int explains(int most_threads, const char *words) {
    const ttc_problem problem = matrix(most_threads);
    ttc_plan *plan;
    const char *text;
    CHECK(!ttc_plan_create(&plan, &problem) && !ttc_plan_explain(plan, &text));
    const int has_words = strstr(text, words) != NULL;
    ttc_plan_destroy(plan);
    return has_words;
}

/* B is on new, small pages, so that each thread that writes has page faults to show for it. */
static void transpose(int most_threads) {
    const ttc_problem problem = matrix(most_threads);
    float *b = mmap(NULL, sizeof a, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    madvise(b, sizeof a, MADV_NOHUGEPAGE);
    CHECK(!ttc_run(&problem, a, b));
    for (int k = 0; k < X * Y; k++) CHECK(b[k] == a[k % Y * X + k / Y]);
    munmap(b, sizeof a);
}

/* The page faults so far of the team's members other than the first. */
static long faults_of_members(void) {
    long faults = 0;
#pragma omp parallel reduction(+ : faults)
    {
        struct rusage usage;
        getrusage(RUSAGE_THREAD, &usage);
        faults += omp_get_thread_num() > 0 ? usage.ru_minflt : 0;
    }
    return faults;
}

/* On a busy machine the first member may have done all the work before another comes. */
static int members_work(int most_threads) {
    for (int attempt = 0; attempt < 50; attempt++) {
        const long before = faults_of_members();
        transpose(most_threads);
        if (faults_of_members() > before + 100) return 1;
    }
    return 0;
}

static void in_a_child(void (*work)(void)) {
    int status;
    const pid_t child = fork();
    if (child == 0) alarm(60), work(), _exit(0);
    CHECK(waitpid(child, &status, 0) == child && status == 0);
}

static void on_the_own_pool(void) {
    transpose(2);
    CHECK(explains(2, "threads:  2\n") && explains(2, "own pool"));
}

static void *on_another_thread(void *none) { return on_the_own_pool(), none; }

/* With OMP_NUM_THREADS=4. */
static void team(void) {
    int newest, still_newest;
    faults_of_members();
    const int before = listed_threads(&newest);
    CHECK(members_work(0) && explains(0, "threads:  4\n") && explains(0, "OpenMP team"));
    CHECK(members_work(2) && explains(2, "threads:  2\n") && explains(2, "OpenMP team"));
    CHECK(listed_threads(&still_newest) == before && still_newest == newest);
    omp_set_num_threads(3);
    CHECK(explains(0, "threads:  3\n"));
    omp_set_num_threads(1);
    CHECK(explains(0, "threads:  1\n"));
    omp_set_num_threads(4);

    pthread_t thread;
    CHECK(!pthread_create(&thread, NULL, on_another_thread, NULL) && !pthread_join(thread, NULL));
    in_a_child(on_the_own_pool);
#pragma omp parallel
    {
        transpose(0);
        CHECK(!explains(0, "OpenMP team"));
    }
}

/* Rounded to nearest, 2.75 is 3. */
static void floating_point_mode(void) {
    static unsigned char b[X * Y];
    ttc_problem problem = matrix(0);
    problem.b_type = TTC_U8;
    for (int k = 0; k < X * Y; k++) a[k] = 2.75f;
    /* LLVM's runtime gives every member the first one's mode, and GCC's leaves each its own. */
    fesetround(FE_TOWARDZERO);
#pragma omp parallel
    fesetround(FE_TOWARDZERO);
    for (int call = 0; call < 5; call++) {
        CHECK(!ttc_run(&problem, a, b) && !memchr(b, 2, sizeof b) && b[0] == 3);
    }
    CHECK(explains(0, "OpenMP team"));
    /* The compiler cannot know the quotient, whose last bit shows the mode that arithmetic is in. */
    volatile float one = 1, three = 3;
#pragma omp parallel
    CHECK(one / three == 0x1.555554p-2f);
}

static void start_a_team(void) { faults_of_members(); }

/* A child of a process with a team would hang in its own first region. */
static void no_team_yet(void) {
    on_the_own_pool();
    CHECK(threads() == 2);
    in_a_child(start_a_team);
}

static void *idle(void *none) {
    for (;;) pause();
    return none;
}

/* With OMP_NUM_THREADS=2. The other thread looks like a team's, which the runtime would fail to start. */
static void no_thread_can_start(void) {
    pthread_t thread;
    CHECK(!pthread_create(&thread, NULL, idle, NULL));
    thread_budget = 0;
    transpose(0);
    CHECK(explains(0, "threads:  1\n"));
}

/* With RAYON_NUM_THREADS=8. */
static void some_threads_can_start(void) {
    transpose(2);
    CHECK(threads() == 2);
    thread_budget = 2;
    transpose(0);
    CHECK(threads() == 4 && explains(0, "threads:  4\n"));
}

/* With an OMP_STACKSIZE of less than a call needs. */
static void small_stacks(void) {
    start_a_team();
    on_the_own_pool();
}

static int cores_of(int thread) {
    cpu_set_t cores;
    CHECK(!sched_getaffinity(thread, sizeof cores, &cores));
    return CPU_COUNT(&cores);
}

/* With OMP_NUM_THREADS=1. HPTT's argument outranks it, as far as there are cores. */
static void one_thread(void) {
    static float b[X * Y];
    transpose(0);
    CHECK(threads() == 1);
    sTensorTranspose((const int[]){1, 0}, 2, 1, a, (const int[]){X, Y}, NULL, 0, b, NULL, 2, 0);
    CHECK(threads() == (cores_of(0) > 1 ? 2 : 1));
}

/* With OMP_NUM_THREADS=2 and OMP_PLACES=threads. The helper gets all of the places, and nothing beyond them. */
static void pinned(void) {
    int helper;
    const int places = omp_get_num_places();
    CHECK(cores_of(0) == 1);
    on_the_own_pool();
    CHECK(listed_threads(&helper) == 2 && cores_of(helper) == places && cores_of(0) == 1);
    CHECK(members_work(0) && explains(0, "OpenMP team"));
}

/* Runs that test again, as a launcher would that gives the process one core. */
static void confined(void) {
    cpu_set_t one;
    CPU_ZERO(&one);
    CPU_SET(sched_getcpu(), &one);
    CHECK(!sched_setaffinity(0, sizeof one, &one) && !setenv("CONFINED", "1", 1));
    CHECK(!execl("/proc/self/exe", "threads", "pinned", (char *)NULL));
}

int main(int count, char **arguments) {
#define TEST(name) {#name, name}
    const struct {
        const char *name;
        void (*run)(void);
    } tests[] = {TEST(team),         TEST(floating_point_mode), TEST(no_team_yet), TEST(no_thread_can_start),
                 TEST(small_stacks), TEST(one_thread),          TEST(pinned),      TEST(some_threads_can_start),
                 TEST(confined)};
    CHECK(!getenv("CONFINED") || omp_get_num_places() == 1);
    for (int k = 0; k < X * Y; k++) a[k] = (float)k;
    for (size_t k = 0; k < sizeof tests / sizeof *tests; k++)
        if (count == 2 && !strcmp(arguments[1], tests[k].name)) return tests[k].run(), 0;
    return 2;
}
