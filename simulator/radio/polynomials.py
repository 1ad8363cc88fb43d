"""Elementary functions in single precision, as polynomials that the compiler can vectorise.

The C library's take one number at a time. These have no calls and no tables, and are plain IEEE
arithmetic in a fixed order, so every processor gets the same bits. Every constant is a `float32`:
one Python float would turn a sum into double precision, at half the speed.
"""

import math

import numpy as np

from estimators.support.kernels import inlined

Single = np.float32

ZERO = Single(0)
HALF = Single(0.5)
ONE = Single(1)
PI = Single(math.pi)
LN_2 = Single(math.log(2))
LOG2_E = Single(1 / math.log(2))
TINY = Single(1e-30)
LARGEST_EXPONENT = Single(80)  # A block's terms of e^80 still add up within single precision.

# A single is (1 + mantissa / 2^23) · 2^(exponent field - 127).
_MANTISSA_BITS = 23
_EXPONENT_BIAS = 127
_BITS_OF_ROOT_HALF = int(Single(math.sqrt(0.5)).view(np.int32))

# Coefficients from the constant on. Most polynomials meet their function at the Chebyshev points.
_LOG = tuple(map(Single, (2.0000002, 0.6665226, 0.4129502)))
_POWER_OF_TWO = tuple(map(Single, (1.0, 0.693121, 0.2402235, 0.055921976, 0.009666368)))
_SINE = tuple(map(Single, (0.9999992, -0.16665676, 0.008313191, -0.00018522539)))
_NORMAL_LOG_ODDS = tuple(map(Single, (1.5948261, 0.074298187, -0.00075526947)))  # Least squares.
_ARCTANGENT = tuple(
    map(
        Single,
        (0.9999992, -0.33325678, 0.1987204, -0.13447864, 0.083126456, -0.03636043, 0.007648354),
    )
)


@inlined
def log(x: Single) -> Single:
    """The natural logarithm of a positive number, to within 10⁻⁵."""
    # Write x = m · 2^e with m between √½ and √2. Then ln m = 2 artanh r, for r = (m - 1) / (m + 1).
    bits = Single(x).view(np.int32)
    exponent = np.int32(bits - _BITS_OF_ROOT_HALF) >> _MANTISSA_BITS
    mantissa = np.int32(bits - (exponent << _MANTISSA_BITS)).view(np.float32)
    r = (mantissa - ONE) / (mantissa + ONE)
    r2 = r * r
    c0, c1, c2 = _LOG
    return Single(np.int32(exponent)) * LN_2 + r * (c0 + r2 * (c1 + r2 * c2))


@inlined
def exp(x: Single) -> Single:
    """e^x to within 2 parts in 10⁵. Beyond ±80, x counts as that."""
    # Write e^x = 2^n · 2^f with a whole n. The first factor is made by writing its bits.
    power = min(max(x, -LARGEST_EXPONENT), LARGEST_EXPONENT) * LOG2_E
    n = np.rint(power)
    f = power - n
    scale = np.int32((np.int32(n) + _EXPONENT_BIAS) << _MANTISSA_BITS).view(np.float32)
    c0, c1, c2, c3, c4 = _POWER_OF_TWO
    return scale * (c0 + f * (c1 + f * (c2 + f * (c3 + f * c4))))


@inlined
def sin(x_rad: Single) -> Single:
    """The sine of an angle within ±π/2, to within 10⁻⁵."""
    x2 = x_rad * x_rad
    c0, c1, c2, c3 = _SINE
    return x_rad * (c0 + x2 * (c1 + x2 * (c2 + x2 * c3)))


@inlined
def arctan2(y: Single, x: Single) -> Single:
    """The angle of the point (x, y) from the x axis, in radians, to within 2·10⁻⁶."""
    # Fold the point into the first eighth of the circle, and unfold its angle.
    t = min(abs(x), abs(y)) / (max(abs(x), abs(y)) + TINY)
    t2 = t * t
    c0, c1, c2, c3, c4, c5, c6 = _ARCTANGENT
    angle_rad = t * (c0 + t2 * (c1 + t2 * (c2 + t2 * (c3 + t2 * (c4 + t2 * (c5 + t2 * c6))))))
    angle_rad = HALF * PI - angle_rad if abs(y) > abs(x) else angle_rad
    angle_rad = PI - angle_rad if x < ZERO else angle_rad
    return -angle_rad if y < ZERO else angle_rad


@inlined
def normal_odds_against(x: Single) -> Single:
    """(1 - Φ(x)) / Φ(x) for x within ±8, such that the normal law Φ is right to within 10⁻⁴."""
    x2 = x * x
    c0, c1, c2 = _NORMAL_LOG_ODDS
    return exp(-x * (c0 + x2 * (c1 + x2 * c2)))
