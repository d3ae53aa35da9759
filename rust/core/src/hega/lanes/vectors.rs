//! Vectors with a lane for each chromosome: how they are stored, summed, and made from rows.

use fearless_simd::{i32x16, prelude::*};

pub const LANES: usize = 16;

/// A vector in memory.
#[derive(Clone, Copy, Debug, Default)]
#[repr(align(64))]
pub(super) struct Column(pub [i32; LANES]);

impl Column {
    #[inline(always)]
    pub fn load<S: Simd>(&self, simd: S) -> i32x16<S> {
        i32x16::load_array_ref(simd, &self.0)
    }

    #[inline(always)]
    pub fn store<S: Simd>(&mut self, vector: i32x16<S>) {
        vector.store_array(&mut self.0);
    }
}

/// A sum that outgrows 32 bits. It keeps the low 32 bits of the sum, and the sum of the terms' upper halves.
#[derive(Clone, Copy)]
pub(super) struct Sum<S: Simd> {
    wrapped: i32x16<S>,
    upper: i32x16<S>,
}

impl<S: Simd> Sum<S> {
    #[inline(always)]
    pub fn new(simd: S) -> Self {
        Self { wrapped: i32x16::splat(simd, 0), upper: i32x16::splat(simd, 0) }
    }

    #[inline(always)]
    pub fn add(&mut self, term: i32x16<S>) {
        self.wrapped += term;
        self.upper += term >> 16;
    }

    #[inline(always)]
    pub fn add_to(self, totals: &mut [i64; LANES]) {
        let (upper, lower) = (self.upper.to_array(), (self.wrapped - (self.upper << 16)).to_array());
        for (lane, total) in totals.iter_mut().enumerate() {
            *total += (i64::from(upper[lane]) << 16) + i64::from(lower[lane]);
        }
    }
}

/// Turns rows into columns, a square of the processor's own width at a time. `read` gives a row's words from a place on.
#[inline(always)]
pub(super) fn transpose<S: Simd>(simd: S, columns: &mut [Column], read: impl Fn(usize, usize) -> S::i32s) {
    let width = S::i32s::LEN;
    for (number, columns) in columns.chunks_exact_mut(width).enumerate() {
        for first in (0..LANES).step_by(width) {
            let mut square = [S::i32s::splat(simd, 0); LANES];
            for (row, vector) in square[..width].iter_mut().enumerate() {
                *vector = read(first + row, number * width);
            }
            square = shuffled::<S>(shuffled::<S>(square));
            square = if width > 4 { shuffled::<S>(square) } else { square };
            square = if width > 8 { shuffled::<S>(square) } else { square };
            for (column, vector) in columns.iter_mut().zip(square) {
                vector.store_slice(&mut column.0[first..first + width]);
            }
        }
    }
}

/// One perfect shuffle of a square's words. As many of these as its width has factors of 2 transpose it.
#[inline(always)]
fn shuffled<S: Simd>(square: [S::i32s; LANES]) -> [S::i32s; LANES] {
    let (half, mut mixed) = (S::i32s::LEN / 2, square);
    for row in 0..half {
        (mixed[2 * row], mixed[2 * row + 1]) = square[row].interleave(square[half + row]);
    }
    mixed
}
