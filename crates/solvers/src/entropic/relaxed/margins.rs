//! What a problem asks of a plan's row and column sums, where it does not fix them.

/// The column duals `origin + η (v + shift)`. The parts stay apart, since their sum would round `v` away.
#[derive(Clone, Copy)]
pub(crate) struct Duals<'d> {
    pub(crate) eta: f64,
    pub(crate) origin: &'d [f64],
    pub(crate) v: &'d [f64],
    pub(crate) shift: f64,
}

/// What the columns ask for, while the rows' scalings stay.
#[derive(Clone, Default)]
pub(crate) struct Demand {
    /// The logarithm of the mass that each column should have.
    pub(crate) log_targets: Vec<f64>,
    /// The change of `v` that maximises the dual.
    pub(crate) step: Vec<f64>,
    /// The columns whose duals are bound to one value.
    pub(crate) tied: Vec<usize>,
}

/// A step from one point to another at the first one's shift, in units of η.
pub(crate) struct Move<'m> {
    pub(crate) from: Duals<'m>,
    pub(crate) log_sums: &'m [f64],
    pub(crate) change_of_log_sums: &'m [f64],
    pub(crate) change_of_v: &'m [f64],
}

/// The plan is `x_i exp((g_j - C_ij) / η)` times a reference for each column. A row's *log-sum* is the logarithm of
/// its sum for `x_i = 1` and no shift.
pub(crate) trait Margins: Sync {
    fn log_reference(&self, column: usize) -> f64;

    /// The logarithm of the mass that a row takes.
    fn log_row_mass(&self, row: usize, log_sum: f64, duals: Duals) -> f64;

    /// One less the derivative of that by the log-sum: 1 for a row whose mass is fixed.
    fn row_rigidity(&self, row: usize, log_sum: f64, duals: Duals) -> f64;

    /// How fast the logarithm of a column's target falls with its `v`.
    fn column_give(&self, eta: f64) -> f64;

    /// The shift that maximises the dual.
    fn best_shift(&self, log_sums: &[f64], duals: Duals) -> f64;

    /// The factor by which this change of the shift multiplies the mass of every row, if there is one.
    fn growth(&self, change: f64, eta: f64) -> Option<f64>;

    fn demand(&self, log_masses: &[f64], duals: Duals) -> Demand;

    /// What the dual gains, over η.
    fn gain(&self, step: &Move) -> f64;

    /// Takes back the part of a change of `v` by which a column would pass the tied ones.
    fn limit(&self, _change: &mut [f64], _tied: &[usize], _: Duals) {}
}
