// hptt.h as HPTT's users call it, against plain loops. With an argument it makes a mistake.
#include "check.h"
#include <hptt.h>
#include <numeric>
#include <random>

using Ints = std::vector<int>;

template <typename T> struct Make {
    static T number(int re, int) { return T(re); }
    static T conj(T value) { return value; }
};

template <typename R> struct Make<std::complex<R>> {
    static std::complex<R> number(int re, int im) { return {R(re), R(im)}; }
    static std::complex<R> conj(std::complex<R> value) { return std::conj(value); }
};

static size_t product(const Ints &list) { return std::accumulate(list.begin(), list.end(), 1, std::multiplies<int>()); }

static size_t place(const Ints &index, const Ints &outer, bool rowMajor) {
    size_t sum = 0, dim = index.size();
    for (size_t k = 0; k < dim; k++) sum = sum * outer[rowMajor ? k : dim - 1 - k] + index[rowMajor ? k : dim - 1 - k];
    return sum;
}

// The numbers are small integers, so every order of arithmetic is exact.
template <typename T> void randomCase(std::mt19937 &random) {
    auto below = [&](int limit) { return int(random() % limit); };
    const int dim = 1 + below(5), threads = below(40);
    const bool padded = below(2), rowMajor = below(2), conj = below(2);
    Ints perm(dim), size(dim), lda(dim), ldb(dim), index(dim), permuted(dim);
    std::iota(perm.begin(), perm.end(), 0);
    std::shuffle(perm.begin(), perm.end(), random);
    for (int &extent : size) extent = 1 + below(dim < 3 ? 300 : 9);
    for (int k = 0; k < dim; k++) lda[k] = size[k] + padded * below(3), ldb[k] = size[perm[k]] + padded * below(3);
    std::vector<T> a(product(lda)), b(product(ldb));
    for (auto *tensor : {&a, &b})
        for (T &value : *tensor) value = Make<T>::number(below(99), below(99));
    const T alpha = Make<T>::number(1 + below(2), below(2)), beta = Make<T>::number(below(2), below(2));
    std::vector<T> expected = b;
    for (size_t n = 0; n < product(size); n++) {
        for (size_t k = 0, rest = n; k < size.size(); rest /= size[k++]) index[k] = rest % size[k];
        for (int k = 0; k < dim; k++) permuted[k] = index[perm[k]];
        T from = a[place(index, lda, rowMajor)], &to = expected[place(permuted, ldb, rowMajor)];
        to = alpha * (conj ? Make<T>::conj(from) : from) + beta * to;
    }
    const int *outerA = padded ? lda.data() : nullptr, *outerB = padded ? ldb.data() : nullptr;
    std::shared_ptr<hptt::Transpose<T>> plan;
    switch (below(3)) {
    case 0:
        plan = hptt::create_plan(perm, dim, alpha, a.data(), size, padded ? lda : Ints(), beta, b.data(),
                                 padded ? ldb : Ints(), hptt::MEASURE, threads, {}, rowMajor);
        break;
    case 1:
        plan = hptt::create_plan(perm.data(), dim, alpha, a.data(), size.data(), outerA, beta, b.data(), outerB, 10,
                                 threads, nullptr, rowMajor);
        break;
    default:
        plan = hptt::create_plan(perm.data(), dim, T(7), (const T *)nullptr, size.data(), outerA, T(7), (T *)nullptr,
                                 outerB, hptt::ESTIMATE, threads, nullptr, rowMajor);
        plan->setAlpha(alpha), plan->setBeta(beta), plan->setInputPtr(a.data()), plan->setOutputPtr(b.data());
    }
    plan->setConjA(conj);
    plan->execute();
    CHECK(b == expected);
}

// Plans that were made beforehand run on whichever thread takes them.
static void aTeamDividesPlans() {
    const int perm[] = {0}, size[] = {1};
    std::vector<float> a(40, 2), b(40, 1);
    std::vector<hptt::Transpose<float>> plans;
    for (int k = 0; k < 40; k++) plans.push_back(*hptt::create_plan(perm, 1, 1, &a[k], size, NULL, 1, &b[k], NULL, 0, 1));
#pragma omp parallel for num_threads(4)
    for (int k = 0; k < 40; k++) plans[k].execute();
    CHECK(b == std::vector<float>(40, 3));
}

// Threads take turns on one plan, each with a tensor of its own.
static void aTeamPassesAPlanOn() {
    const int perm[] = {0}, size[] = {1};
    std::vector<float> a(1, 2), b(40, 1);
    auto plan = hptt::create_plan(perm, 1, 1, a.data(), size, NULL, 1, b.data(), NULL, 0, 1);
#pragma omp parallel for num_threads(4) schedule(static, 1)
    for (int k = 0; k < 40; k++) {
#pragma omp critical
        plan->setOutputPtr(&b[k]), plan->execute();
    }
    CHECK(b == std::vector<float>(40, 3));
}

// The result is that of a call on a copy of A.
static void aIsB(const Ints &perm, const Ints &size, const Ints &outerA, const Ints &outerB, double beta) {
    std::vector<double> data(std::max(product(size), std::max(product(outerA), product(outerB))));
    std::iota(data.begin(), data.end(), 0);
    std::vector<double> copy = data, expected = data;
    const int dim = int(perm.size());
    hptt::create_plan(perm, dim, 3, copy.data(), size, outerA, beta, expected.data(), outerB, hptt::ESTIMATE, 2)->execute();
    hptt::create_plan(perm, dim, 3, data.data(), size, outerA, beta, data.data(), outerB, hptt::ESTIMATE, 2)->execute();
    CHECK(data == expected && data != copy);
}

// A block of 2 x 3 in an array of 4 x 5 goes to a block in one of 5 x 3.
template <typename Size> void offsets(bool rowMajor) {
    const Ints perm = {1, 0};
    const std::vector<Size> size = {2, 3}, outerA = {4, 5}, offsetA = {1, 2}, outerB = {5, 3}, offsetB = {2, 1};
    std::vector<double> a(20), b(15), expected(15);
    std::iota(a.begin(), a.end(), 1);
    for (int k = 0; k < 6; k++)
        expected[place({2 + k / 2, 1 + k % 2}, {5, 3}, rowMajor)] = 3 * a[place({1 + k % 2, 2 + k / 2}, {4, 5}, rowMajor)];
    hptt::create_plan(perm, 2, 1, a.data(), size, outerA, offsetA, 1, b.data(), outerB, offsetB, hptt::MEASURE, 1, {}, rowMajor)->execute();
    hptt::create_plan(perm.data(), 2, 1, a.data(), size.data(), outerA.data(), offsetA.data(), 1, b.data(), outerB.data(),
                      offsetB.data(), 10, 1, nullptr, rowMajor)->execute();
    auto later = hptt::create_plan(perm.data(), 2, 1, nullptr, size.data(), outerA.data(), offsetA.data(), 1, b.data(),
                                   outerB.data(), offsetB.data(), hptt::ESTIMATE, 1, nullptr, rowMajor);
    later->setInputPtr(a.data()), later->execute();
    CHECK(b == expected);
    try {
        hptt::create_plan(perm, 2, 1, a.data(), size, outerA, {3, 0}, 0, b.data(), outerB, {}, hptt::ESTIMATE, 1);
        CHECK(!"an offset past the end is refused");
    } catch (const std::invalid_argument &) {
    }
}

static void sizesOfSizeT() {
    const Ints perm = {1, 0};
    const std::vector<size_t> size = {2, 3}, empty = {size_t(1) << 40, 0};
    std::vector<float> a = {1, 2, 3, 4, 5, 6}, b(6);
    hptt::create_plan(perm, 2, 1, a.data(), size, {}, 0, b.data(), {}, hptt::ESTIMATE, 1)->execute();
    hptt::create_plan(perm.data(), 2, 1, a.data(), size.data(), NULL, 1, b.data(), nullptr, hptt::ESTIMATE, 1)->execute();
    hptt::create_plan(perm.data(), 2, 1, a.data(), empty.data(), NULL, 1, b.data(), nullptr, 5, 1)->execute();
    CHECK(b == std::vector<float>({2, 6, 10, 4, 8, 12}));
}

// Einsums' inner strides multiply every stride of their tensor, and so the offsets too.
static void innerStrides(bool rowMajor, size_t innerA, size_t innerB) {
    const Ints perm = {2, 0, 1}, outerA = {4, 5, 6}, denseB = {4, 2, 3};
    const std::vector<size_t> size = {2, 3, 4}, outer = {4, 5, 6}, offset = {1, 2, 1};
    std::vector<double> a(120 * innerA), b(24 * innerB, -1), expected = b;
    std::iota(a.begin(), a.end(), 0);
    for (int k = 0; k < 24; k++) {
        const int x = k % 2, y = k / 2 % 3, z = k / 6;
        expected[innerB * place({z, x, y}, denseB, rowMajor)] = 3 * a[innerA * place({x + 1, y + 2, z + 1}, outerA, rowMajor)];
    }
    hptt::create_plan(perm.data(), 3, 2, a.data(), size.data(), outer.data(), offset.data(), innerA, 0, b.data(), nullptr,
                      nullptr, innerB, hptt::ESTIMATE, 1, nullptr, rowMajor)->execute();
    hptt::create_plan(perm, 3, 1, a.data(), size, outer, offset, innerA, 1, b.data(), {}, {}, innerB, 5, 1, {}, rowMajor)->execute();
    CHECK(b == expected);
}

int main(int count, char **) {
    if (count > 1) {
        const int twice[] = {0, 0}, size[] = {1, 1};
        float a = 1, b = 0;
        sTensorTranspose(twice, 2, 1, &a, size, nullptr, 0, &b, nullptr, 1);
    }
#pragma omp parallel for num_threads(4)
    for (int seed = 0; seed < 200; seed++) {
        std::mt19937 random(seed);
        randomCase<float>(random), randomCase<double>(random);
        randomCase<hptt::FloatComplex>(random), randomCase<hptt::DoubleComplex>(random);
    }
    aTeamDividesPlans();
    aTeamPassesAPlanOn();
    sizesOfSizeT();
    for (bool rowMajor : {false, true}) offsets<int>(rowMajor), offsets<size_t>(rowMajor);
    for (bool rowMajor : {false, true}) innerStrides(rowMajor, 1, 1), innerStrides(rowMajor, 3, 1), innerStrides(rowMajor, 2, 5);
    for (double beta : {0.0, 2.0})
        for (int side : {5, 37, 700}) {
            aIsB({0, 1}, {side, side + 1}, {}, {}, beta);
            aIsB({0, 1}, {side, side}, {side + 3, side}, {side + 3, side}, beta);
            aIsB({0, 1}, {side, side}, {side + 3, side}, {}, beta);
            aIsB({1, 0}, {side, side + 1}, {}, {}, beta);
        }
    // The test's runner looks for the schedule that this prints last.
    hptt::create_plan({1, 0}, 2, 1.f, (const float *)nullptr, {30, 40}, {}, 0.f, (float *)nullptr, {}, hptt::MEASURE, 1)->print();
}
