/* The interface of HPTT (Springer, Su and Bientinesi), implemented by ttc. Link with -lttc.
 *
 * B = alpha * perm(A) + beta * B. Each list has `dim` items. Null outer sizes mean a dense tensor, and
 * outerSizeB is in B's axis order. A and B share no element, unless they are the same pointer.
 * An invalid argument prints a message and ends the process, with B unwritten. */
#ifndef TTC_HPTT_H
#define TTC_HPTT_H

#include <stddef.h>

/* MSVC has no _Complex. The structs take its place, and are passed alike. Define TTC_NO_COMPLEX to get them anywhere. */
#if (defined(_MSC_VER) && !defined(__clang__)) || defined(TTC_NO_COMPLEX)
typedef struct ttc_float_complex { float re, im; } ttc_float_complex;
typedef struct ttc_double_complex { double re, im; } ttc_double_complex;
#else
typedef float _Complex ttc_float_complex;
typedef double _Complex ttc_double_complex;
#endif

#ifdef __cplusplus
#define TTC_DEFAULT_ZERO = 0
extern "C" {
#else
#include <stdbool.h>
#define TTC_DEFAULT_ZERO
#endif

void sTensorTranspose(const int *perm, int dim, float alpha, const float *A, const int *sizeA,
                      const int *outerSizeA, float beta, float *B, const int *outerSizeB,
                      int numThreads, int useRowMajor TTC_DEFAULT_ZERO);
void dTensorTranspose(const int *perm, int dim, double alpha, const double *A, const int *sizeA,
                      const int *outerSizeA, double beta, double *B, const int *outerSizeB,
                      int numThreads, int useRowMajor TTC_DEFAULT_ZERO);
void cTensorTranspose(const int *perm, int dim, ttc_float_complex alpha, bool conjA, const ttc_float_complex *A,
                      const int *sizeA, const int *outerSizeA, ttc_float_complex beta, ttc_float_complex *B,
                      const int *outerSizeB, int numThreads, int useRowMajor TTC_DEFAULT_ZERO);
void zTensorTranspose(const int *perm, int dim, ttc_double_complex alpha, bool conjA, const ttc_double_complex *A,
                      const int *sizeA, const int *outerSizeA, ttc_double_complex beta, ttc_double_complex *B,
                      const int *outerSizeB, int numThreads, int useRowMajor TTC_DEFAULT_ZERO);

/* What follows, up to the class, is there for the class. */
typedef struct ttc_hptt_call {
    const int *perm, *sizeA, *outerSizeA, *outerSizeB;
    const void *alpha, *beta, *A;
    void *B;
    const char *schedule; /* from ttc_hptt_measure, or NULL */
    int letter;           /* the type: 's', 'd', 'c' or 'z'; with a capital, the lists really are of int64_t */
    int dim, numThreads, useRowMajor, conjA;
} ttc_hptt_call;

void ttc_hptt_run(const ttc_hptt_call *call);

/* Runs share number `part` of `parts` on this thread. The shares depend only on B's extents. */
void ttc_hptt_run_share(const ttc_hptt_call *call, int part, int parts);

/* Writes the text of the fastest schedule into `room` bytes, or an empty one. It touches neither A nor B. */
void ttc_hptt_measure(const ttc_hptt_call *call, double seconds, int candidates, char *schedule, size_t room);

/* The caller's number in an OpenMP team of two or more threads, or else -1. */
int ttc_hptt_team_thread(void);

/* The threads in the caller's OpenMP team, or 1. */
int ttc_hptt_team_size(void);

#undef TTC_DEFAULT_ZERO
#ifdef __cplusplus
}

#include <algorithm>
#include <complex>
#include <cstdint>
#include <cstdio>
#include <cstring>
#include <memory>
#include <mutex>
#include <stdexcept>
#include <string>
#include <type_traits>
#include <vector>
#ifdef _OPENMP
#include <omp.h>
#endif

namespace hptt {

/* The heuristic, or timing up to 50, 200 or 1,000 candidates for up to 0.1, 1 or 10 seconds, on buffers of ttc's own. */
enum SelectionMethod { ESTIMATE, MEASURE, PATIENT, CRAZY };

using FloatComplex = std::complex<float>;
using DoubleComplex = std::complex<double>;

namespace detail {

using List = std::vector<std::int64_t>;

struct Lists {
    List perm, size, outerA, outerB;
    int threads;
    bool rowMajor;

    int dim() const { return static_cast<int>(perm.size()); }
};

template <typename Item> List copied(const Item *list, int count) {
    return list && count > 0 ? List(list, list + count) : List();
}

/* The list as a ttc_hptt_call with a capital letter has it. */
inline const int *passed(const List &list) { return list.empty() ? nullptr : reinterpret_cast<const int *>(list.data()); }

template <typename Item> const Item *checked(const std::vector<Item> &list, int dim) {
    if (!list.empty() && static_cast<int>(list.size()) < dim) throw std::invalid_argument("a list is shorter than dim");
    return list.empty() ? nullptr : list.data();
}

/* The elements before a block that starts at `offsets` in its outer tensor. Extent k of the block is `extent(k)`. */
template <typename Extent> std::size_t skipped(const List &offsets, const List &outer, bool rowMajor, Extent extent) {
    std::size_t sum = 0;
    for (std::size_t n = 0; n < offsets.size(); n++) {
        const std::size_t k = rowMajor ? n : offsets.size() - 1 - n;
        const std::int64_t own = extent(k), length = outer.empty() ? own : outer[k];
        if (offsets[k] != 0 && (offsets[k] < 0 || own < 0 || length < own || offsets[k] > length - own))
            throw std::invalid_argument("an offset puts the tensor outside its outer size");
        sum = sum * static_cast<std::size_t>(length) + static_cast<std::size_t>(offsets[k]);
    }
    return sum;
}

/* Spreads each tensor's elements this many apart, by a new fastest axis of one element within so many. */
inline void spread(Lists &lists, List &offsetA, List &offsetB, std::int64_t strideA, std::int64_t strideB) {
    if (strideA < 1 || strideB < 1) throw std::invalid_argument("an inner stride must be 1 or more");
    if ((strideA == 1 && strideB == 1) || lists.size.size() != lists.perm.size()) return;
    if (lists.outerA.empty()) lists.outerA = lists.size;
    if (lists.outerB.empty())
        for (std::int64_t axis : lists.perm)
            lists.outerB.push_back(axis >= 0 && axis < lists.dim() ? lists.size[static_cast<std::size_t>(axis)] : 0);
    const auto add = [&](List &list, std::int64_t item) { list.insert(lists.rowMajor ? list.end() : list.begin(), item); };
    if (!lists.rowMajor)
        for (std::int64_t &axis : lists.perm) axis++;
    add(lists.perm, lists.rowMajor ? lists.dim() : 0);
    add(lists.size, 1);
    add(lists.outerA, strideA);
    add(lists.outerB, strideB);
    if (!offsetA.empty()) add(offsetA, 0);
    if (!offsetB.empty()) add(offsetB, 0);
}

inline SelectionMethod selection(SelectionMethod method) { return method; }
inline SelectionMethod selection(int /* candidates */) { return ESTIMATE; }

/* T, where it is not to be deduced. */
template <typename T> using Given = typename std::enable_if<true, T>::type;

/* The same, if sizes may have the type Size. */
template <typename Size, typename T>
using IfSize = typename std::enable_if<std::is_same<Size, int>::value || std::is_same<Size, std::size_t>::value, T>::type;

inline int letter(const float *) { return 'S'; }
inline int letter(const double *) { return 'D'; }
inline int letter(const FloatComplex *) { return 'C'; }
inline int letter(const DoubleComplex *) { return 'Z'; }

inline int teamThread() {
#ifdef _OPENMP
    return omp_get_num_threads() > 1 ? omp_get_thread_num() : -1;
#else
    return ttc_hptt_team_thread();
#endif
}

inline int teamSize() {
#ifdef _OPENMP
    return omp_get_num_threads();
#else
    return ttc_hptt_team_size();
#endif
}

/* What a plan knows of the threads that call it. A copy starts afresh. */
class Callers {
  public:
    Callers() noexcept : copied(false), fromTeam(teamSize() > 1) {}
    Callers(const Callers &) noexcept : copied(true), fromTeam(teamSize() > 1) {}
    Callers &operator=(const Callers &) noexcept {
        copied = true, fromTeam = teamSize() > 1;
        calls_.clear();
        return *this;
    }

    /* Lets the threads of a team make one call together. Each thread's nth call belongs to round n. The first
     * thread to reach a round does its work, and the others wait for that. A team of another size starts again. */
    template <typename Work> void join(size_t thread, size_t team, Work work) {
        std::lock_guard<std::mutex> lock(mutex);
        if (calls_.size() != team) calls_.assign(team, 0), done_ = 0;
        if (++calls_[thread] > done_) done_++, work();
    }

    /* Calls on another tensor start again. Every thread of a team may make the same change. */
    template <typename Pointer> void change(Pointer &tensor, Pointer next) noexcept {
        std::lock_guard<std::mutex> lock(mutex);
        if (tensor != next) tensor = next, calls_.clear();
    }

    /* Whether the plan is a copy, and whether a thread of a team has made it. */
    bool copied, fromTeam;
    std::mutex mutex;

  private:
    std::vector<unsigned long long> calls_;
    unsigned long long done_ = 0;
};

} // namespace detail

/* It holds only its arguments and any measured schedule. The library keeps each thread's plans, so a plan for every call is cheap. */
template <typename T> class Transpose {
  public:
    Transpose(const int *sizeA, const int *perm, const int *outerSizeA, const int *outerSizeB, int dim, const T *A,
              T alpha, T *B, T beta, SelectionMethod method, int numThreads, const int *threadIds = nullptr,
              bool useRowMajor = false)
        : Transpose({detail::copied(perm, dim), detail::copied(sizeA, dim), detail::copied(outerSizeA, dim),
                     detail::copied(outerSizeB, dim), numThreads, useRowMajor},
                    dim, {}, {}, A, alpha, B, beta, method, threadIds) {}

    /* For create_plan. Each tensor starts at its offsets, if it has any, within its outer sizes. */
    Transpose(detail::Lists lists, int dim, const detail::List &offsetA, const detail::List &offsetB, const T *A, T alpha,
              T *B, T beta, SelectionMethod method, const int *threadIds)
        : lists_(std::move(lists)), a_(A), b_(B), alpha_(alpha), beta_(beta), conj_(false),
          ids_(detail::copied(threadIds, lists_.threads)) {
        if (dim != lists_.dim() || lists_.size.size() != lists_.perm.size())
            throw std::invalid_argument("perm and sizeA need dim items");
        // The library refuses an axis that is out of range.
        const auto extent = [&](std::size_t k) { return k < lists_.size.size() ? lists_.size[k] : 0; };
        const auto permuted = [&](std::size_t k) { return extent(static_cast<std::size_t>(lists_.perm[k])); };
        skippedA_ = detail::skipped(offsetA, lists_.outerA, lists_.rowMajor, extent);
        skippedB_ = detail::skipped(offsetB, lists_.outerB, lists_.rowMajor, permuted);
        std::sort(ids_.begin(), ids_.end());
        if (method != ESTIMATE) measure(method);
    }

    bool getConjA() const noexcept { return conj_; }
    void setConjA(bool conjA) noexcept { conj_ = conjA; }
    int getNumThreads() const noexcept { return lists_.threads; }
    void setNumThreads(int numThreads) noexcept {
        if (numThreads != lists_.threads) schedule_.clear();
        lists_.threads = numThreads;
    }
    T getAlpha() const noexcept { return alpha_; }
    void setAlpha(T alpha) noexcept { alpha_ = alpha; }
    T getBeta() const noexcept { return beta_; }
    void setBeta(T beta) noexcept { beta_ = beta; }
    const T *getInputPtr() const noexcept { return a_; }
    void setInputPtr(const T *A) noexcept { callers_.change(a_, A); }
    T *getOutputPtr() const noexcept { return b_; }
    void setOutputPtr(T *B) noexcept { callers_.change(b_, B); }
    void setMaxAutotuningCandidates(int) noexcept {}
    void createPlan() noexcept {}

    void resetThreadIds() noexcept { ids_.clear(); }
    int getMasterThreadId() const noexcept { return ids_.empty() ? 0 : static_cast<int>(ids_.front()); }

    /* Threads may call this at once. */
    void addThreadId(int threadId) {
        std::lock_guard<std::mutex> lock(callers_.mutex);
        ids_.insert(std::lower_bound(ids_.begin(), ids_.end(), threadId), threadId);
    }

    void printThreadIds() const noexcept { printList("threads", ids_); }

    void print() const noexcept {
        printList("perm", lists_.perm);
        printList("size", lists_.size);
        if (!schedule_.empty()) std::printf("measured: %s\n", schedule_.c_str());
    }

    /* If all threads of an OpenMP team call this on a plan for one thread, B is updated once. */
    void execute() noexcept {
        if (lists_.threads > 1) return run(beta_);
        runInTeam(beta_, false);
    }

    /* Without spawnThreads, each thread of an OpenMP team calls this, and B is updated once. */
    template <bool useStreamingStores = true, bool spawnThreads = true, bool betaIsZero = false>
    void execute_expert() noexcept {
        const T beta = betaIsZero ? T(0) : beta_;
        if (spawnThreads) return run(beta);
        // Each thread may have a plan of its own, and then they cannot count their calls together.
        const bool copied = callers_.copied, fromTeam = callers_.fromTeam;
        runInTeam(beta, lists_.threads > 1 ? copied || fromTeam : copied && fromTeam);
    }

  private:
    ttc_hptt_call arguments(const T &beta) const {
        return {detail::passed(lists_.perm), detail::passed(lists_.size), detail::passed(lists_.outerA),
                detail::passed(lists_.outerB), &alpha_, &beta, a_ ? a_ + skippedA_ : a_, b_ ? b_ + skippedB_ : b_,
                schedule_.empty() ? nullptr : schedule_.c_str(),
                detail::letter(a_), lists_.dim(), lists_.threads, lists_.rowMajor, conj_};
    }

    void measure(SelectionMethod method) {
        const ttc_hptt_call call = arguments(beta_);
        const double seconds = method == MEASURE ? 0.1 : method == PATIENT ? 1 : 10;
        char text[1024];
        ttc_hptt_measure(&call, seconds, method == MEASURE ? 50 : method == PATIENT ? 200 : 1000, text, sizeof text);
        schedule_ = text;
    }

    void run(T beta) const {
        const ttc_hptt_call call = arguments(beta);
        ttc_hptt_run(&call);
    }

    /* As in HPTT, a thread's share follows from its number, and no thread waits. But a plan without thread ids serves
     * any thread of a team, so unless `byNumber` is set, its callers count rounds. */
    void runInTeam(T beta, bool byNumber) {
        const int thread = detail::teamThread(), team = detail::teamSize();
        if (thread < 0) return run(beta);
        if (!byNumber && ids_.empty())
            return callers_.join(static_cast<size_t>(thread), static_cast<size_t>(team), [&] { run(beta); });
        // The parentheses keep the macros of <windows.h> away.
        int part = thread, parts = (std::min)((std::max)(lists_.threads, 1), team);
        if (!ids_.empty()) {
            part = -1, parts = 0;
            for (size_t k = 0; k < ids_.size(); k++) {
                if (ids_[k] < 0 || ids_[k] >= team || (k > 0 && ids_[k] == ids_[k - 1])) continue;
                if (ids_[k] == thread) part = parts;
                parts++;
            }
        }
        const ttc_hptt_call call = arguments(beta);
        ttc_hptt_run_share(&call, part, parts);
    }

    static void printList(const char *name, const detail::List &list) {
        std::printf("%s:", name);
        for (long long item : list) std::printf(" %lld", item);
        std::printf("\n");
    }

    detail::Lists lists_;
    const T *a_;
    T *b_;
    T alpha_, beta_;
    bool conj_;
    std::size_t skippedA_, skippedB_;
    detail::List ids_;
    std::string schedule_;
    detail::Callers callers_;
};

/* HPTT's overloads for one type. They are no templates, so that null pointers and literals convert as they do there. */
#define TTC_CREATE_PLAN(T)                                                                                             \
    inline std::shared_ptr<Transpose<T>> create_plan(                                                                  \
        const int *perm, int dim, T alpha, const T *A, const int *sizeA, const int *outerSizeA, T beta, T *B,          \
        const int *outerSizeB, SelectionMethod method, int numThreads, const int *threadIds = nullptr,                 \
        bool useRowMajor = false) {                                                                                    \
        return std::make_shared<Transpose<T>>(sizeA, perm, outerSizeA, outerSizeB, dim, A, alpha, B, beta, method,     \
                                              numThreads, threadIds, useRowMajor);                                     \
    }                                                                                                                  \
    inline std::shared_ptr<Transpose<T>> create_plan(                                                                  \
        const int *perm, int dim, T alpha, const T *A, const int *sizeA, const int *outerSizeA, T beta, T *B,          \
        const int *outerSizeB, int /* candidates */, int numThreads, const int *threadIds = nullptr,                   \
        bool useRowMajor = false) {                                                                                    \
        return create_plan(perm, dim, alpha, A, sizeA, outerSizeA, beta, B, outerSizeB, ESTIMATE, numThreads,          \
                           threadIds, useRowMajor);                                                                    \
    }                                                                                                                  \
    inline std::shared_ptr<Transpose<T>> create_plan(                                                                  \
        const std::vector<int> &perm, int dim, T alpha, const T *A, const std::vector<int> &sizeA,                     \
        const std::vector<int> &outerSizeA, T beta, T *B, const std::vector<int> &outerSizeB, SelectionMethod method,  \
        int numThreads, const std::vector<int> &threadIds = {}, bool useRowMajor = false) {                            \
        return create_plan(detail::checked(perm, dim), dim, alpha, A, detail::checked(sizeA, dim),                     \
                           detail::checked(outerSizeA, dim), beta, B, detail::checked(outerSizeB, dim), method,        \
                           numThreads, detail::checked(threadIds, numThreads), useRowMajor);                           \
    }

TTC_CREATE_PLAN(float)
TTC_CREATE_PLAN(double)
TTC_CREATE_PLAN(FloatComplex)
TTC_CREATE_PLAN(DoubleComplex)
#undef TTC_CREATE_PLAN

/* The overloads of Einsums' fork of HPTT: sizes of size_t, offsets after the outer sizes, and inner strides after those.
 * Null offsets are zeros. An inner stride is that of the fastest axis, and multiplies every other.
 * Size is deduced from sizeA alone, so a list in braces still goes to the overloads above. */
template <typename T, typename Size, typename Method>
detail::IfSize<Size, std::shared_ptr<Transpose<T>>>
create_plan(const int *perm, int dim, detail::Given<T> alpha, const detail::Given<T> *A, const Size *sizeA,
            const detail::Given<Size> *outerSizeA, const detail::Given<Size> *offsetA, detail::Given<Size> innerStrideA,
            detail::Given<T> beta, T *B, const detail::Given<Size> *outerSizeB, const detail::Given<Size> *offsetB,
            detail::Given<Size> innerStrideB, Method method, int numThreads, const int *threadIds = nullptr,
            bool useRowMajor = false) {
    detail::Lists lists{detail::copied(perm, dim),       detail::copied(sizeA, dim), detail::copied(outerSizeA, dim),
                        detail::copied(outerSizeB, dim), numThreads,                 useRowMajor};
    detail::List startA = detail::copied(offsetA, dim), startB = detail::copied(offsetB, dim);
    if (dim != lists.dim()) throw std::invalid_argument("perm and sizeA need dim items");
    detail::spread(lists, startA, startB, static_cast<std::int64_t>(innerStrideA), static_cast<std::int64_t>(innerStrideB));
    const int axes = lists.dim();
    return std::make_shared<Transpose<T>>(std::move(lists), axes, startA, startB, A, alpha, B, beta,
                                          detail::selection(method), threadIds);
}

template <typename T, typename Size, typename Method>
detail::IfSize<Size, std::shared_ptr<Transpose<T>>>
create_plan(const std::vector<int> &perm, int dim, detail::Given<T> alpha, const detail::Given<T> *A,
            const std::vector<Size> &sizeA, const detail::Given<std::vector<Size>> &outerSizeA,
            const detail::Given<std::vector<Size>> &offsetA, detail::Given<Size> innerStrideA, detail::Given<T> beta, T *B,
            const detail::Given<std::vector<Size>> &outerSizeB, const detail::Given<std::vector<Size>> &offsetB,
            detail::Given<Size> innerStrideB, Method method, int numThreads, const std::vector<int> &threadIds = {},
            bool useRowMajor = false) {
    using detail::checked;
    return create_plan(checked(perm, dim), dim, alpha, A, checked(sizeA, dim), checked(outerSizeA, dim),
                       checked(offsetA, dim), innerStrideA, beta, B, checked(outerSizeB, dim), checked(offsetB, dim),
                       innerStrideB, method, numThreads, checked(threadIds, numThreads), useRowMajor);
}

template <typename T, typename Size>
detail::IfSize<Size, std::shared_ptr<Transpose<T>>>
create_plan(const int *perm, int dim, detail::Given<T> alpha, const detail::Given<T> *A, const Size *sizeA,
            const detail::Given<Size> *outerSizeA, const detail::Given<Size> *offsetA, detail::Given<T> beta, T *B,
            const detail::Given<Size> *outerSizeB, const detail::Given<Size> *offsetB, SelectionMethod method,
            int numThreads, const int *threadIds = nullptr, bool useRowMajor = false) {
    return create_plan(perm, dim, alpha, A, sizeA, outerSizeA, offsetA, 1, beta, B, outerSizeB, offsetB, 1, method,
                       numThreads, threadIds, useRowMajor);
}

template <typename T, typename Size>
detail::IfSize<Size, std::shared_ptr<Transpose<T>>>
create_plan(const int *perm, int dim, detail::Given<T> alpha, const detail::Given<T> *A, const Size *sizeA,
            const detail::Given<Size> *outerSizeA, const detail::Given<Size> *offsetA, detail::Given<T> beta, T *B,
            const detail::Given<Size> *outerSizeB, const detail::Given<Size> *offsetB, int /* candidates */,
            int numThreads, const int *threadIds = nullptr, bool useRowMajor = false) {
    return create_plan(perm, dim, alpha, A, sizeA, outerSizeA, offsetA, beta, B, outerSizeB, offsetB, ESTIMATE,
                       numThreads, threadIds, useRowMajor);
}

template <typename T, typename Size>
detail::IfSize<Size, std::shared_ptr<Transpose<T>>>
create_plan(const std::vector<int> &perm, int dim, detail::Given<T> alpha, const detail::Given<T> *A,
            const std::vector<Size> &sizeA, const detail::Given<std::vector<Size>> &outerSizeA,
            const detail::Given<std::vector<Size>> &offsetA, detail::Given<T> beta, T *B,
            const detail::Given<std::vector<Size>> &outerSizeB, const detail::Given<std::vector<Size>> &offsetB,
            SelectionMethod method, int numThreads, const std::vector<int> &threadIds = {}, bool useRowMajor = false) {
    using detail::checked;
    return create_plan(checked(perm, dim), dim, alpha, A, checked(sizeA, dim), checked(outerSizeA, dim),
                       checked(offsetA, dim), beta, B, checked(outerSizeB, dim), checked(offsetB, dim), method,
                       numThreads, checked(threadIds, numThreads), useRowMajor);
}

template <typename T, typename Size, typename Method>
typename std::enable_if<std::is_same<Size, std::size_t>::value, std::shared_ptr<Transpose<T>>>::type
create_plan(const int *perm, int dim, detail::Given<T> alpha, const detail::Given<T> *A, const Size *sizeA,
            const detail::Given<Size> *outerSizeA, detail::Given<T> beta, T *B, const detail::Given<Size> *outerSizeB,
            Method method, int numThreads, const int *threadIds = nullptr, bool useRowMajor = false) {
    return create_plan(perm, dim, alpha, A, sizeA, outerSizeA, nullptr, beta, B, outerSizeB, nullptr, method, numThreads,
                       threadIds, useRowMajor);
}

template <typename T, typename Size>
typename std::enable_if<std::is_same<Size, std::size_t>::value, std::shared_ptr<Transpose<T>>>::type
create_plan(const std::vector<int> &perm, int dim, detail::Given<T> alpha, const detail::Given<T> *A,
            const std::vector<Size> &sizeA, const detail::Given<std::vector<Size>> &outerSizeA, detail::Given<T> beta, T *B,
            const detail::Given<std::vector<Size>> &outerSizeB, SelectionMethod method, int numThreads,
            const std::vector<int> &threadIds = {}, bool useRowMajor = false) {
    return create_plan(perm, dim, alpha, A, sizeA, outerSizeA, std::vector<Size>(), beta, B, outerSizeB,
                       std::vector<Size>(), method, numThreads, threadIds, useRowMajor);
}

} // namespace hptt
#endif

#endif
