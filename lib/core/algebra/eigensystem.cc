// Householder's reduction to a real tridiagonal matrix, then QL steps with Wilkinson's shift. Eigen
// does the same, but takes three times as long at an array's size, and a window needs several.
#include "core/algebra/matrix.h"
#include "core/algebra/workspace.h"

#include <algorithm>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/algebra/eigensystem.cc"
#include <hwy/foreach_target.h> // must precede highway.h

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::robustdoa::HWY_NAMESPACE
{
namespace
{

namespace hn = hwy::HWY_NAMESPACE;

// Wider vectors would be mostly padding.
constexpr hn::CappedTag<double, 4> d;
constexpr int lanes = hn::MaxLanes(d);
using vec = hn::Vec<decltype(d)>;

//! Beside the whole matrix. It is 10,000 times finer than the weakest noise that floats can show.
constexpr double precision = 1e-10;

//! Two or three steps find an eigenvalue. Only a matrix that is not finite takes this many.
constexpr int max_steps = 40;

//! Lines of real parts, each followed by its imaginary ones, and padded to whole vectors.
struct lines {
    double* re(std::ptrdiff_t line) const { return values + 2 * line * length; }
    double* im(std::ptrdiff_t line) const { return re(line) + length; }
    complex at(int line, int i) const { return { re(line)[i], im(line)[i] }; }

    void set(int line, int i, complex value) const
    {
        re(line)[i] = value.real();
        im(line)[i] = value.imag();
    }

    double* values;
    int length;
};

struct cvec {
    //! Adds \p factor times a vector of a line.
    HWY_INLINE void add(double factor_re, double factor_im, vec other_re, vec other_im)
    {
        const vec by_re = hn::Set(d, factor_re);
        const vec by_im = hn::Set(d, factor_im);
        re = hn::Add(re, hn::NegMulAdd(by_im, other_im, hn::Mul(by_re, other_re)));
        im = hn::Add(im, hn::MulAdd(by_im, other_re, hn::Mul(by_re, other_im)));
    }

    vec re;
    vec im;
};

HWY_INLINE cvec load(const lines& from, int line, int i)
{
    return { hn::LoadU(d, from.re(line) + i), hn::LoadU(d, from.im(line) + i) };
}

HWY_INLINE void store(const cvec& z, const lines& to, int line, int i)
{
    hn::StoreU(z.re, d, to.re(line) + i);
    hn::StoreU(z.im, d, to.im(line) + i);
}

//! Turns column \p k into the v, of squared length 2, for which I - v v^H clears all of it above
//! the entry next to the diagonal. Returns what that entry becomes.
HWY_INLINE complex make_reflector(const lines& a, int k, double negligible)
{
    double square = 0;
    for (int i = 0; i < k; ++i) {
        square += std::norm(a.at(k, i));
    }
    const complex last = a.at(k, k - 1);
    const double length = std::sqrt(square);
    const double modulus = std::sqrt(std::norm(last));
    const complex target = modulus > 0 ? last * (-length / modulus) : -length;
    const double scale = length > negligible ? 1 / std::sqrt(square + length * modulus) : 0;
    a.set(k, k - 1, last - target);
    for (int i = 0; i < a.length; i += lanes) {
        const vec by = hn::IfThenElseZero(hn::Lt(hn::Iota(d, i), hn::Set(d, k)), hn::Set(d, scale));
        const cvec v = load(a, k, i);
        store({ hn::Mul(v.re, by), hn::Mul(v.im, by) }, a, k, i);
    }
    return scale > 0 ? target : 0;
}

//! Reflects the leading \p k columns from both sides. Line \p spare is overwritten.
HWY_INLINE void reflect(const lines& a, int k, int spare)
{
    vec overlap = hn::Zero(d);
    for (int i = 0; i < k; i += lanes) {
        cvec image{ hn::Zero(d), hn::Zero(d) };
        for (int j = 0; j < k; ++j) {
            const cvec column = load(a, j, i);
            image.add(a.re(k)[j], a.im(k)[j], column.re, column.im);
        }
        const cvec v = load(a, k, i);
        overlap = hn::MulAdd(v.re, image.re, hn::MulAdd(v.im, image.im, overlap));
        store(image, a, spare, i);
    }
    const vec half = hn::Mul(hn::SumOfLanes(d, overlap), hn::Set(d, 0.5));
    for (int i = 0; i < k; i += lanes) {
        const cvec v = load(a, k, i);
        const cvec image = load(a, spare, i);
        store({ hn::NegMulAdd(half, v.re, image.re), hn::NegMulAdd(half, v.im, image.im) },
              a,
              spare,
              i);
    }
    for (int i = 0; i < k; i += lanes) {
        const cvec v = load(a, k, i);
        const cvec w = load(a, spare, i);
        for (int j = 0; j < k; ++j) {
            cvec column = load(a, j, i);
            column.add(-a.re(spare)[j], a.im(spare)[j], v.re, v.im);
            column.add(-a.re(k)[j], a.im(k)[j], w.re, w.im);
            store(column, a, j, i);
        }
    }
}

//! One implicit step on rows \p low to \p high. \p beside[i] links rows i and i + 1.
HWY_INLINE void ql_step(double* diagonal, double* beside, int low, int high, const lines& vectors)
{
    const double gap = (diagonal[low + 1] - diagonal[low]) / 2;
    const double link = beside[low] * beside[low];
    double pivot = diagonal[high] - diagonal[low] +
                   link / (gap + std::copysign(std::sqrt(gap * gap + link), gap));
    double sine = 1;
    double cosine = 1;
    double moved = 0;
    for (int i = high - 1; i >= low; --i) {
        const double bulge = sine * beside[i];
        const double kept = cosine * beside[i];
        const double square = bulge * bulge + pivot * pivot + std::numeric_limits<double>::min();
        const double lower = diagonal[i + 1] - moved;
        // All of this but the rotation itself is ready before the root is.
        const double turn = ((diagonal[i] - lower) * bulge + 2 * pivot * kept) * (1 / square);
        beside[i + 1] = std::sqrt(square);
        sine = bulge * (1 / square) * beside[i + 1];
        cosine = pivot * (1 / square) * beside[i + 1];
        moved = bulge * turn;
        pivot = pivot * turn - kept;
        diagonal[i + 1] = lower + moved;
        for (int m = 0; m < vectors.length; m += lanes) {
            const vec first = hn::LoadU(d, vectors.re(i) + m);
            const vec second = hn::LoadU(d, vectors.re(i + 1) + m);
            const vec s = hn::Set(d, sine);
            const vec c = hn::Set(d, cosine);
            hn::StoreU(hn::NegMulAdd(s, second, hn::Mul(c, first)), d, vectors.re(i) + m);
            hn::StoreU(hn::MulAdd(s, first, hn::Mul(c, second)), d, vectors.re(i + 1) + m);
        }
    }
    diagonal[low] -= moved;
    beside[low] = pivot;
    beside[high] = 0;
}

//! Applies the reflector in column \p k of \p a to a matrix whose lines are \p rows.
HWY_INLINE void reflect_rows(const lines& a, int k, const lines& rows)
{
    for (int n = 0; n < rows.length; n += lanes) {
        cvec overlap{ hn::Zero(d), hn::Zero(d) };
        for (int i = 0; i < k; ++i) {
            const cvec row = load(rows, i, n);
            overlap.add(-a.re(k)[i], a.im(k)[i], row.re, row.im);
        }
        for (int i = 0; i < k; ++i) {
            cvec row = load(rows, i, n);
            row.add(a.re(k)[i], a.im(k)[i], overlap.re, overlap.im);
            store(row, rows, i, n);
        }
    }
}

} // namespace

void decompose(const cmatrix& matrix, eigensystem& result)
{
    const auto size = static_cast<int>(matrix.rows());
    const int length = (size + lanes - 1) / lanes * lanes;
    const std::size_t count = std::size_t{ 2 } * length * (3 * size + 1);
    thread_local workspace room;
    const lines a{ room.make<double>(count), length };
    std::fill_n(a.values, count, 0);
    const lines real_vectors{ a.re(size + 1), length };
    const lines rows{ real_vectors.re(size), length };
    double square = 0;
    for (int j = 0; j < size; ++j) {
        for (int i = j + 1; i < size; ++i) {
            a.set(j, i, matrix(i, j));
            a.set(i, j, std::conj(matrix(i, j)));
            square += std::norm(matrix(i, j));
        }
        a.re(j)[j] = matrix(j, j).real();
        square += a.re(j)[j] * a.re(j)[j];
        real_vectors.re(j)[j] = 1;
    }
    const double negligible = precision * std::sqrt(square);

    rvector diagonal(size);
    rvector beside = rvector::Zero(size);
    cvector phases = cvector::Ones(size); // which make the tridiagonal matrix real
    for (int k = size - 1; k >= 0; --k) {
        diagonal[k] = a.re(k)[k];
        if (k > 0) {
            const complex link = k > 1 ? make_reflector(a, k, negligible) : a.at(1, 0);
            beside[k - 1] = std::sqrt(std::norm(link));
            phases[k - 1] = beside[k - 1] > 0 ? phases[k] * link / beside[k - 1] : 1;
        }
        if (k > 1) {
            reflect(a, k, size);
        }
    }

    for (int low = 0, steps = 0; low + 1 < size;) {
        int high = low;
        while (high + 1 < size && std::abs(beside[high]) > negligible) {
            ++high;
        }
        if (high > low && ++steps <= max_steps) {
            ql_step(diagonal.data(), beside.data(), low, high, real_vectors);
        } else {
            ++low;
            steps = 0;
        }
    }

    for (int i = 0; i < size; ++i) {
        for (int n = 0; n < size; ++n) {
            rows.set(i, n, phases[i] * real_vectors.re(n)[i]);
        }
    }
    for (int k = 2; k < size; ++k) {
        reflect_rows(a, k, rows);
    }
    result.values.resize(size);
    result.vectors.resize(size, size);
    diagonal = diagonal.array().isNaN().select(0, diagonal); // so that each has its own place
    for (int n = 0; n < size; ++n) {
        int place = 0;
        for (int other = 0; other < size; ++other) {
            place += (other < n ? diagonal[other] >= diagonal[n] : diagonal[other] > diagonal[n])
                         ? 1
                         : 0;
        }
        result.values[place] = diagonal[n];
        for (int i = 0; i < size; ++i) {
            result.vectors(i, place) = rows.at(i, n);
        }
    }
}

} // namespace gr::robustdoa::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::robustdoa
{

HWY_EXPORT(decompose);

eigensystem::eigensystem(const cmatrix& matrix) { HWY_DYNAMIC_DISPATCH(decompose)(matrix, *this); }

} // namespace gr::robustdoa
#endif
