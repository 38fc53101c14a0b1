// What the release at b8cacba added to hptt.h. Never edit this file.
#define TTC_NO_COMPLEX
#include <hptt.h>

using Floats = std::vector<float>;
using Sizes = std::vector<size_t>;
static const int perm[] = {1, 0};

static bool sizesAndOffsets() {
    const size_t size[] = {2, 2}, outer[] = {3, 3}, offset[] = {1, 1};
    const Floats a = {0, 0, 0, 0, 1, 2, 0, 3, 4};
    Floats b(4);
    hptt::create_plan(perm, 2, 1, a.data(), size, outer, offset, 0, b.data(), nullptr, nullptr, hptt::ESTIMATE, 1)->execute();
    hptt::create_plan(perm, 2, 1, a.data(), size, outer, offset, 1, b.data(), nullptr, nullptr, 5, 1, nullptr, false)->execute();
    hptt::create_plan(perm, 2, 1, a.data() + 4, size, outer, 1, b.data(), nullptr, hptt::ESTIMATE, 1)->execute();
    hptt::create_plan({1, 0}, 2, 1, a.data(), Sizes{2, 2}, {3, 3}, {1, 1}, 1, b.data(), {}, {}, hptt::ESTIMATE, 1)->execute();
    hptt::create_plan({1, 0}, 2, 1, a.data() + 4, Sizes{2, 2}, {3, 3}, 1, b.data(), {}, hptt::ESTIMATE, 1)->execute();
    return b == Floats({5, 15, 10, 20});
}

static bool copiesDivideTheWork() {
    const int size[] = {40, 30}, ids[] = {0, 2};
    const Floats a(1200, 1);
    Floats b(1200);
    auto copy = *hptt::create_plan(perm, 2, 1, a.data(), size, nullptr, 1, b.data(), nullptr, hptt::ESTIMATE, 2);
    auto listed = hptt::create_plan(perm, 2, 1, a.data(), size, nullptr, 1, b.data(), nullptr, hptt::ESTIMATE, 2, ids);
#pragma omp parallel num_threads(3) firstprivate(copy)
    copy.execute_expert<false, false, false>();
#pragma omp parallel num_threads(3)
    listed->execute_expert<false, false, false>();
    return b == Floats(1200, 2);
}

static bool structsForComplexNumbers() {
    const int size[] = {1, 1};
    const ttc_float_complex a = {1, 2};
    const ttc_double_complex wide = {1, 2};
    ttc_float_complex b;
    ttc_double_complex wideB;
    cTensorTranspose(perm, 2, {0, 1}, true, &a, size, nullptr, {0, 0}, &b, nullptr, 1);
    zTensorTranspose(perm, 2, {0, 1}, false, &wide, size, nullptr, {0, 0}, &wideB, nullptr, 1);
    return b.re == 2 && b.im == 1 && wideB.re == -2 && wideB.im == 1;
}

int main() { return !(sizesAndOffsets() && copiesDivideTheWork() && structsForComplexNumbers()); }
