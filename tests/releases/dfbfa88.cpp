// What the release at dfbfa88 promised of hptt.h in an OpenMP team. Never edit this file.
#include <hptt.h>

using Floats = std::vector<float>;
static const int perm[] = {1, 0}, size[] = {2, 2};
static const Floats a = {1, 2, 3, 4};

static std::shared_ptr<hptt::Transpose<float>> adding(float *b, int threads) {
    return hptt::create_plan(perm, 2, 1, a.data(), size, nullptr, 1, b, nullptr, hptt::ESTIMATE, threads);
}

static bool aTeamUpdatesOnce() {
    Floats b(4);
    auto single = adding(b.data(), 1), shared = adding(b.data(), 3);
#pragma omp parallel num_threads(3)
    single->execute();
#pragma omp parallel num_threads(3)
    shared->execute_expert<true, false, false>();
    return b == Floats({2, 6, 4, 8});
}

static bool threadsTakeTurnsOnCopies() {
    Floats b(4);
    auto plan = *adding(b.data(), 1);
#pragma omp parallel for num_threads(3) firstprivate(plan) ordered schedule(static, 1)
    for (int turn = 0; turn < 6; turn++) {
#pragma omp ordered
        plan.execute();
    }
    return b == Floats({6, 18, 12, 24});
}

static bool aIsB() {
    Floats data = a;
    sTensorTranspose(perm, 2, 1, data.data(), size, nullptr, 1, data.data(), nullptr, 1);
    return data == Floats({2, 5, 5, 8});
}

int main() { return !(aTeamUpdatesOnce() && threadsTakeTurnsOnCopies() && aIsB()); }
