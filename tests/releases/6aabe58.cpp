// The C++ class of hptt.h as released at 6aabe58. Never edit this file: it must compile and pass against every later release.
#include <hptt.h>
#include <type_traits>

template <typename T> bool works() {
    using Plan = hptt::Transpose<T>;
    using Shared = std::shared_ptr<Plan>;
    using Ints = const std::vector<int> &;
    using List = const int *;
    static_assert(std::is_copy_constructible<Plan>::value && std::is_copy_assignable<Plan>::value, "plans are values");
    Shared (*byMethod)(List, int, T, const T *, List, List, T, T *, List, hptt::SelectionMethod, int, List, bool) =
        hptt::create_plan;
    Shared (*byCount)(List, int, T, const T *, List, List, T, T *, List, int, int, List, bool) = hptt::create_plan;
    Shared (*byVectors)(Ints, int, T, const T *, Ints, Ints, T, T *, Ints, hptt::SelectionMethod, int, Ints, bool) =
        hptt::create_plan;
    const int perm[] = {1, 0}, size[] = {2, 2};
    const std::vector<T> a = {1, 2, 3, 4};
    std::vector<T> b(4);
    byMethod(perm, 2, 1, a.data(), size, nullptr, 0, b.data(), nullptr, hptt::MEASURE, 1, nullptr, false)->execute();
    byCount(perm, 2, 1, a.data(), size, nullptr, 1, b.data(), nullptr, 5, 1, nullptr, false)->execute();
    byVectors({1, 0}, 2, 1, a.data(), {2, 2}, {}, 1, b.data(), {}, hptt::PATIENT, 1, {}, true)->execute();

    Plan plan(size, perm, nullptr, nullptr, 2, nullptr, 0, nullptr, 0, hptt::ESTIMATE, 2);
    plan.setAlpha(1), plan.setBeta(1), plan.setInputPtr(a.data()), plan.setOutputPtr(b.data());
    plan.setConjA(false), plan.setNumThreads(1), plan.setMaxAutotuningCandidates(1), plan.createPlan();
    plan.addThreadId(0), plan.printThreadIds(), plan.resetThreadIds(), plan.print();
    plan.template execute_expert<true, true, false>();
    const Plan &fixed = plan;
    return fixed.getAlpha() == fixed.getBeta() && fixed.getInputPtr() == a.data() && fixed.getOutputPtr() == b.data() &&
           !fixed.getConjA() && fixed.getNumThreads() == 1 && fixed.getMasterThreadId() == 0 &&
           b == std::vector<T>({4, 12, 8, 16});
}

int main() {
    static_assert(hptt::ESTIMATE == 0 && hptt::MEASURE == 1 && hptt::PATIENT == 2 && hptt::CRAZY == 3, "the methods");
    return !(works<float>() && works<double>() && works<hptt::FloatComplex>() && works<hptt::DoubleComplex>());
}
