/* GCC's vectors of four, as far as exact/double_double.h uses them. The compiler drops the lanes that go unread. */
#pragma once

#include "primitive.cuh"

template <typename T> struct Four {
    T lanes[4];

    __device__ T &operator[](int i)
    {
        return lanes[i];
    }

    __device__ T operator[](int i) const
    {
        return lanes[i];
    }
};

typedef Four<double> XpDouble4;
typedef Four<int> XpLong4; /* -1 for true */

#define LANEWISE(Result, op, sign)                                                                                     \
    XP_INLINE Result operator op(XpDouble4 a, XpDouble4 b)                                                             \
    {                                                                                                                  \
        return {sign(a[0] op b[0]), sign(a[1] op b[1]), sign(a[2] op b[2]), sign(a[3] op b[3])};                       \
    }                                                                                                                  \
    XP_INLINE Result operator op(XpDouble4 a, double b)                                                                \
    {                                                                                                                  \
        return a op XpDouble4{b, b, b, b};                                                                             \
    }                                                                                                                  \
    XP_INLINE Result operator op(double a, XpDouble4 b)                                                                \
    {                                                                                                                  \
        return XpDouble4{a, a, a, a} op b;                                                                             \
    }

LANEWISE(XpDouble4, +, )
LANEWISE(XpDouble4, -, )
LANEWISE(XpDouble4, *, )
LANEWISE(XpDouble4, /, )
LANEWISE(XpLong4, ==, -)
LANEWISE(XpLong4, >, -)

template <typename T> XP_INLINE void operator+=(XpDouble4 &a, T b)
{
    a = a + b;
}

XP_INLINE XpDouble4 operator-(XpDouble4 a)
{
    return {-a[0], -a[1], -a[2], -a[3]};
}

XP_INLINE XpLong4 operator&(XpLong4 a, XpLong4 b)
{
    return {a[0] & b[0], a[1] & b[1], a[2] & b[2], a[3] & b[3]};
}

XP_INLINE XpDouble4 XP_ABS4(XpDouble4 a)
{
    return {fabs(a[0]), fabs(a[1]), fabs(a[2]), fabs(a[3])};
}

XP_INLINE XpDouble4 XP_ABOUT4(double x)
{
    long long bits = __double_as_longlong(x);

    return {__longlong_as_double(bits - 1), x, __longlong_as_double(bits + 1), __longlong_as_double(bits + 2)};
}
