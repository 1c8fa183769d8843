//! A thin layer over `pulp`: run-time dispatch, a vector type with operators, and loops that
//! treat the ragged end of a slice like any other vector.
#![allow(unsafe_code)]

use std::ops::{Add, Div, Mul, Sub};

use pulp::{Arch, Simd};

/// Calls `kernel(simd, args...)` compiled for the best SIMD level of this CPU.
///
/// The kernel and every closure inside it must be `#[inline(always)]`; otherwise they are compiled
/// without the level's instructions.
macro_rules! dispatch {
    ($kernel:ident($($arg:expr),* $(,)?)) => {
        match $crate::kernels::simd::level() {
            #[cfg(target_arch = "x86_64")]
            pulp::Arch::V4(simd) => pulp::Simd::vectorize(simd, $crate::kernels::simd::once(#[inline(always)] move || $kernel(simd, $($arg),*))),
            #[cfg(target_arch = "x86_64")]
            pulp::Arch::V3(simd) => pulp::Simd::vectorize(simd, $crate::kernels::simd::once(#[inline(always)] move || $kernel(simd, $($arg),*))),
            #[cfg(target_arch = "aarch64")]
            pulp::Arch::Neon(simd) => $kernel(simd, $($arg),*),
            _ => $kernel(pulp::Scalar::new(), $($arg),*),
        }
    };
}
pub(super) use dispatch;

/// Makes a closure `FnOnce` alone. Any other is called through a shim, which may not be inlined.
#[cfg(target_arch = "x86_64")]
#[inline(always)]
pub(super) fn once<R, F: FnOnce() -> R>(body: F) -> F {
    body
}

/// Defines a kernel as a plain function whose body runs under [`dispatch`] with `simd` in scope.
macro_rules! kernel {
    ($(#[$doc:meta])* $vis:vis fn $name:ident($($arg:ident: $type:ty),* $(,)?) $(-> $result:ty)? = $body:ident) => {
        $(#[$doc])*
        $vis fn $name($($arg: $type),*) $(-> $result)? {
            $crate::kernels::simd::dispatch!($body($($arg),*))
        }
    };
}
pub(super) use kernel;

/// Runs plain loops, marked `#[inline(always)]`, compiled so that the optimiser may vectorise them.
#[inline(always)]
pub(crate) fn vectorised(body: impl FnOnce()) {
    #[inline(always)]
    fn run(_: impl Simd, body: impl FnOnce()) {
        body();
    }
    dispatch!(run(body));
}

#[cfg(test)]
thread_local! {
    pub(super) static FORCED_LEVEL: std::cell::Cell<Option<Arch>> = const { std::cell::Cell::new(None) };
}

#[inline]
pub(super) fn level() -> Arch {
    #[cfg(test)]
    if let Some(level) = FORCED_LEVEL.get() {
        return level;
    }
    Arch::new()
}

/// The SIMD level that the kernels use on this CPU: `avx512`, `avx2`, `neon` or `scalar`.
pub fn simd_level() -> &'static str {
    match level() {
        #[cfg(target_arch = "x86_64")]
        Arch::V4(_) => "avx512",
        #[cfg(target_arch = "x86_64")]
        Arch::V3(_) => "avx2",
        #[cfg(target_arch = "aarch64")]
        Arch::Neon(_) => "neon",
        _ => "scalar",
    }
}

/// One register of `f64` lanes.
#[derive(Clone, Copy)]
pub(super) struct Vector<S: Simd> {
    simd: S,
    raw: S::f64s,
}

#[inline(always)]
pub(super) fn splat<S: Simd>(simd: S, value: f64) -> Vector<S> {
    Vector { simd, raw: simd.splat_f64s(value) }
}

/// [`Vector::exp`] of a bare register.
#[inline(always)]
pub(super) fn exp_of_lanes<S: Simd>(simd: S, raw: S::f64s, floor: f64) -> S::f64s {
    Vector { simd, raw }.exp(floor).raw
}

macro_rules! operator {
    ($trait:ident, $method:ident, $lanewise:ident) => {
        impl<S: Simd> $trait for Vector<S> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                self.with(self.simd.$lanewise(self.raw, other.raw))
            }
        }
        impl<S: Simd> $trait<f64> for Vector<S> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: f64) -> Self {
                self.$method(splat(self.simd, other))
            }
        }
    };
}
operator!(Add, add, add_f64s);
operator!(Sub, sub, sub_f64s);
operator!(Mul, mul, mul_f64s);
operator!(Div, div, div_f64s);

impl<S: Simd> Vector<S> {
    #[inline(always)]
    fn with(self, raw: S::f64s) -> Self {
        Self { simd: self.simd, raw }
    }

    /// `self * factor + term`, fused where the level has it.
    #[inline(always)]
    pub(super) fn mul_add(self, factor: Self, term: Self) -> Self {
        self.with(self.simd.mul_add_e_f64s(self.raw, factor.raw, term.raw))
    }

    #[inline(always)]
    pub(super) fn max(self, other: Self) -> Self {
        self.with(self.simd.max_f64s(self.raw, other.raw))
    }

    #[inline(always)]
    pub(super) fn min(self, other: Self) -> Self {
        self.with(self.simd.min_f64s(self.raw, other.raw))
    }

    #[inline(always)]
    pub(super) fn abs(self) -> Self {
        self.with(self.simd.abs_f64s(self.raw))
    }

    #[inline(always)]
    pub(super) fn sqrt(self) -> Self {
        self.with(self.simd.sqrt_f64s(self.raw))
    }

    /// `yes` in the lanes where `self < bound`, and `no` in the others and at NaN.
    #[inline(always)]
    pub(super) fn if_below(self, bound: Self, yes: Self, no: Self) -> Self {
        self.with(self.simd.select_f64s(
            self.simd.less_than_f64s(self.raw, bound.raw),
            yes.raw,
            no.raw,
        ))
    }

    #[inline(always)]
    pub(super) fn any_below(self, bound: Self) -> bool {
        self.simd.first_true_m64s(self.simd.less_than_f64s(self.raw, bound.raw)) < S::F64_LANES
    }

    /// A bit for each lane in which `self < bound`.
    #[inline(always)]
    pub(super) fn bits_below(self, bound: Self) -> u64 {
        #[cfg(target_arch = "x86_64")]
        {
            use std::arch::x86_64::{
                _CMP_LT_OQ, _mm256_cmp_pd, _mm256_movemask_pd, _mm512_cmp_pd_mask,
            };
            let (left, other) = (self.raw, bound.raw);
            if S::F64_LANES == 8 {
                // SAFETY: only AVX-512 has 8 lanes.
                return unsafe {
                    _mm512_cmp_pd_mask::<_CMP_LT_OQ>(bytemuck::cast(left), bytemuck::cast(other))
                }
                .into();
            }
            if S::F64_LANES == 4 {
                // SAFETY: only AVX2 has 4 lanes.
                return unsafe {
                    _mm256_movemask_pd(_mm256_cmp_pd::<_CMP_LT_OQ>(
                        bytemuck::cast(left),
                        bytemuck::cast(other),
                    ))
                } as u64;
            }
        }
        let lanes = self.lanes().iter().zip(bound.lanes()).enumerate();
        lanes.fold(0, |bits, (lane, (left, other))| bits | u64::from(left < other) << lane)
    }

    #[inline(always)]
    pub(super) fn lanes(&self) -> &[f64] {
        bytemuck::cast_slice(std::slice::from_ref(&self.raw))
    }

    #[inline(always)]
    pub(super) fn sum(self) -> f64 {
        self.simd.reduce_sum_f64s(self.raw)
    }

    #[inline(always)]
    pub(super) fn largest(self) -> f64 {
        self.simd.reduce_max_f64s(self.raw)
    }

    #[inline(always)]
    pub(super) fn smallest(self) -> f64 {
        self.simd.reduce_min_f64s(self.raw)
    }

    /// The natural logarithm of normal, positive numbers, within 1e-15 of its size or of 1.
    #[inline(always)]
    pub(super) fn ln(self) -> Self {
        const TWO_52: f64 = 4_503_599_627_370_496.0;
        // Splits the bits into a mantissa in [√½, √2) and a power of 2, which is read back through 2⁵².
        let (mut mantissa, mut power) = (self, self);
        let mantissas = bytemuck::cast_slice_mut::<_, u64>(std::slice::from_mut(&mut mantissa.raw));
        for (mantissa, power) in mantissas
            .iter_mut()
            .zip(bytemuck::cast_slice_mut::<_, u64>(std::slice::from_mut(&mut power.raw)))
        {
            let biased = mantissa
                .wrapping_add(1f64.to_bits() - std::f64::consts::FRAC_1_SQRT_2.to_bits())
                >> 52;
            (*mantissa, *power) =
                (mantissa.wrapping_sub(biased.wrapping_sub(1023) << 52), biased | TWO_52.to_bits());
        }
        // ln x = 2 atanh((x - 1) / (x + 1)).
        let ratio = (mantissa - 1.0) / (mantissa + 1.0);
        let mut series = splat(self.simd, 2.0 / 21.0);
        for k in (0..10).rev() {
            series = series.mul_add(ratio * ratio, splat(self.simd, 2.0 / f64::from(2 * k + 1)));
        }
        series.mul_add(ratio, (power - (TWO_52 + 1023.0)) * std::f64::consts::LN_2)
    }

    /// `e^self` within 2 ulp; exactly 0 below `floor` (at least -708) and saturated above 709.
    #[inline(always)]
    pub(super) fn exp(self, floor: f64) -> Self {
        // Adding this rounds to an integer k and leaves k + 1023, the bits of 2^k, in the low bits.
        const ROUNDER: f64 = 6_755_399_441_055_744.0 + 1023.0;
        const LN2_HIGH: f64 = 6.931_471_803_691_238e-1;
        const LN2_LOW: f64 = 1.908_214_929_270_587_7e-10;
        const TAYLOR: [f64; 13] = {
            let mut coefficients = [1.0; 13];
            let mut k = 1;
            while k < 13 {
                coefficients[k] = coefficients[k - 1] / k as f64;
                k += 1;
            }
            coefficients
        };
        let simd = self.simd;
        let floor = splat(simd, floor);
        let x = self.max(floor).min(splat(simd, 709.0));
        let mut power = x.mul_add(splat(simd, std::f64::consts::LOG2_E), splat(simd, ROUNDER));
        let k = power - ROUNDER;
        let rest = k.mul_add(splat(simd, -LN2_LOW), k.mul_add(splat(simd, -LN2_HIGH), x));
        let mut series = splat(simd, TAYLOR[12]);
        for k in (0..12).rev() {
            series = series.mul_add(rest, splat(simd, TAYLOR[k]));
        }
        for bits in bytemuck::cast_slice_mut::<_, u64>(std::slice::from_mut(&mut power.raw)) {
            *bits <<= 52;
        }
        self.if_below(floor, splat(simd, 0.0), series * power)
    }
}

/// The position of one register within equally long slices; the last may be partly filled.
#[derive(Clone, Copy)]
pub(super) struct Window<S: Simd> {
    simd: S,
    start: usize,
    len: usize,
    full: bool,
    /// The length of the whole loop; never less than `start + len`.
    total: usize,
}

impl<S: Simd> Window<S> {
    #[inline(always)]
    pub(super) fn start(self) -> usize {
        self.start
    }

    /// Lanes past the end read as 0.
    #[inline(always)]
    pub(super) fn load(self, values: &[f64]) -> Vector<S> {
        // SAFETY: the window lies within `total`. Checking that instead lets the check leave the loop.
        let values =
            unsafe { values[..self.total].get_unchecked(self.start..self.start + self.len) };
        let raw = if self.full {
            // SAFETY: a full window is as long as a register, for which any bits are valid.
            unsafe { values.as_ptr().cast::<S::f64s>().read_unaligned() }
        } else {
            partial_load(self.simd, values)
        };
        Vector { simd: self.simd, raw }
    }

    /// As [`Self::load`], from numbers of either precision.
    #[inline(always)]
    pub(super) fn load_widened<T: bytemuck::Pod + Into<f64>>(self, values: &[T]) -> Vector<S> {
        if size_of::<T>() == size_of::<f64>() {
            return self.load(bytemuck::cast_slice(values));
        }
        // SAFETY: as in `load`.
        let values =
            unsafe { values[..self.total].get_unchecked(self.start..self.start + self.len) };
        let mut vector = splat(self.simd, 0.0);
        let lanes = bytemuck::cast_slice_mut::<_, f64>(std::slice::from_mut(&mut vector.raw));
        lanes.iter_mut().zip(values).for_each(|(lane, &value)| *lane = value.into());
        vector
    }

    #[inline(always)]
    pub(super) fn store(self, values: &mut [f64], vector: Vector<S>) {
        // SAFETY: as in `load`.
        let values =
            unsafe { values[..self.total].get_unchecked_mut(self.start..self.start + self.len) };
        if self.full {
            // SAFETY: a full window is as long as a register.
            unsafe { values.as_mut_ptr().cast::<S::f64s>().write_unaligned(vector.raw) };
        } else {
            partial_store(self.simd, values, vector.raw);
        }
    }

    /// Asks for the memory a little ahead of this window, which may lie past the slice.
    #[inline(always)]
    pub(super) fn prefetch<T>(self, values: &[T]) {
        #[cfg(target_arch = "x86_64")]
        if S::F64_LANES > 1 {
            use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
            const BYTES_AHEAD: usize = 512;
            // SAFETY: a prefetch is a hint that never faults, and every x86-64 CPU has it.
            unsafe {
                _mm_prefetch::<_MM_HINT_T0>(
                    values.as_ptr().wrapping_add(self.start).wrapping_byte_add(BYTES_AHEAD).cast(),
                );
            }
        }
        #[cfg(not(target_arch = "x86_64"))]
        let _ = values;
    }

    /// `vector` with `fill` in the lanes past the end.
    #[inline(always)]
    pub(super) fn pad(self, vector: Vector<S>, fill: f64) -> Vector<S> {
        if self.full {
            return vector;
        }
        let inside = self.simd.mask_between_m64s(0, self.len as u64).mask();
        vector.with(self.simd.select_f64s(inside, vector.raw, self.simd.splat_f64s(fill)))
    }
}

/// Pulp's partial accesses are calls through a table, which dominate short rows; AVX-512 has masks.
#[inline(always)]
fn partial_load<S: Simd>(simd: S, values: &[f64]) -> S::f64s {
    #[cfg(target_arch = "x86_64")]
    if S::F64_LANES == 8 && values.len() < 8 {
        // SAFETY: only AVX-512 has 8 lanes, and the mask covers just the slice.
        return bytemuck::cast(unsafe {
            std::arch::x86_64::_mm512_maskz_loadu_pd((1 << values.len()) - 1, values.as_ptr())
        });
    }
    simd.partial_load_f64s(values)
}

#[inline(always)]
fn partial_store<S: Simd>(simd: S, values: &mut [f64], raw: S::f64s) {
    #[cfg(target_arch = "x86_64")]
    if S::F64_LANES == 8 && values.len() < 8 {
        // SAFETY: as in `partial_load`.
        return unsafe {
            std::arch::x86_64::_mm512_mask_storeu_pd(
                values.as_mut_ptr(),
                (1 << values.len()) - 1,
                bytemuck::cast(raw),
            )
        };
    }
    simd.partial_store_f64s(values, raw);
}

#[inline(always)]
fn windows_from<S: Simd>(simd: S, mut start: usize, len: usize, mut body: impl FnMut(Window<S>)) {
    while start + S::F64_LANES <= len {
        body(Window { simd, start, len: S::F64_LANES, full: true, total: len });
        start += S::F64_LANES;
    }
    if start < len {
        body(Window { simd, start, len: len - start, full: false, total: len });
    }
}

/// Runs `body` on each window of slices of length `len`.
#[inline(always)]
pub(super) fn windows<S: Simd>(simd: S, len: usize, body: impl FnMut(Window<S>)) {
    windows_from(simd, 0, len, body);
}

/// Folds over the windows in four independent chains, which hides the latency of `step`.
#[inline(always)]
pub(super) fn fold<S: Simd, A: Copy>(
    simd: S,
    len: usize,
    identity: A,
    mut step: impl FnMut(A, Window<S>) -> A,
) -> [A; 4] {
    let mut chains = [identity; 4];
    let mut start = 0;
    while start + 4 * S::F64_LANES <= len {
        for chain in &mut chains {
            *chain =
                step(*chain, Window { simd, start, len: S::F64_LANES, full: true, total: len });
            start += S::F64_LANES;
        }
    }
    windows_from(
        simd,
        start,
        len,
        #[inline(always)]
        |at| chains[0] = step(chains[0], at),
    );
    chains
}

#[inline(always)]
pub(super) fn total<S: Simd>([a, b, c, d]: [Vector<S>; 4]) -> f64 {
    ((a + b) + (c + d)).sum()
}

#[inline(always)]
pub(super) fn least<S: Simd>([a, b, c, d]: [Vector<S>; 4]) -> f64 {
    a.min(b).min(c.min(d)).smallest()
}
