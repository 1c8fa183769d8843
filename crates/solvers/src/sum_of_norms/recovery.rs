//! The paper's second stage: from a block plan to a plan between points.

use ndarray::Array2;

use super::spectral::Components;
use crate::problem::{gather, submatrix};
use crate::{Control, Error, Plan, Problem, Result, Status, exact, kernels};

/// Lines whose shares differ by less than this in L1 are in one cluster.
const LINK_DISTANCE: f64 = 1e-2;
/// A block with less than this share of the mass is empty.
const EMPTY_SHARE: f64 = 1e-4;

/// The result of [`recover`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Recovery {
    /// `converged`, or why the exact solve of a pair ended early.
    pub status: Status,
    /// The cluster of each row, numbered in order of appearance; `None` for a row without weight.
    pub row_clusters: Vec<Option<usize>>,
    /// The cluster of each column.
    pub column_clusters: Vec<Option<usize>>,
    /// The mass between each row cluster and each column cluster.
    pub block_masses: Array2<f64>,
    /// The column cluster of each row cluster, if the blocks pair them one to one.
    pub pairing: Option<Vec<usize>>,
    /// With a pairing: exact transport within each pair.
    pub refined: Option<Refined>,
}

/// The plan of the second stage.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Refined {
    /// The plan.
    pub plan: Plan,
    /// `<C, P>`.
    pub transport_cost: f64,
}

/// Finds the clusters of a sum-of-norms plan, which should be solved to a gap near 1e-6, pairs them,
/// and solves exact transport within each pair.
///
/// Rows are linked where `|x_l / a_l - x_k / a_k|₁ < 0.01`, and columns likewise; the clusters are the
/// connected components. The paper gives no rule for this.
///
/// # Errors
/// If the plan has another shape than the problem, or does not fit in memory, or a side has no weight.
pub fn recover(problem: &Problem, plan: &Plan, control: &Control) -> Result<Recovery> {
    let (n, m) = problem.shape();
    if plan.shape() != (n, m) {
        return Err(Error::Shape { what: "the plan", found: plan.shape(), expected: (n, m) });
    }
    let support = problem.support();
    if support.rows.is_empty() || support.columns.is_empty() {
        return Err(Error::Empty { what: "the part of the problem that has weight" });
    }
    let whole = plan.to_dense()?.into_raw_vec_and_offset().0;
    let dense = submatrix(&whole, m, &support.rows, &support.columns)?;
    let width = support.columns.len();
    let rows = clusters(dense.clone(), &gather(problem.a(), &support.rows));
    let columns =
        clusters(kernels::transposed(&dense, width), &gather(problem.b(), &support.columns));
    let mut block_masses = Array2::zeros((rows.members.len(), columns.members.len()));
    for (entry, mass) in dense.iter().enumerate() {
        block_masses[[rows.of(entry / width), columns.of(entry % width)]] += mass;
    }
    let only_partner = |masses: ndarray::ArrayView1<f64>| {
        let mut partners =
            (0..masses.len()).filter(|&other| masses[other] > EMPTY_SHARE * problem.mass());
        partners.next().filter(|_| partners.next().is_none())
    };
    let mutual = block_masses.columns().into_iter().all(|masses| only_partner(masses).is_some());
    let pairing: Option<Vec<usize>> =
        block_masses.rows().into_iter().map(only_partner).collect::<Option<_>>().filter(|_| mutual);

    let (mut status, mut entries, mut transport_cost) = (Status::Converged, Vec::new(), 0.0);
    let named = |members: &[usize], lines: &[usize]| -> Vec<usize> {
        members.iter().map(|&k| lines[k]).collect()
    };
    for (members, &partner) in rows.members.iter().zip(pairing.iter().flatten()) {
        let (side_points, others) =
            (named(members, &support.rows), named(&columns.members[partner], &support.columns));
        let pair = problem.select(&side_points, &others)?;
        // The pair's two masses agree only up to what lies in the empty blocks.
        let b: Vec<f64> =
            pair.b().iter().map(|b| b * pair.mass() / kernels::sum(pair.b())).collect();
        let pair = pair.with_column_weights((&b).into())?;
        let solution = exact::solve(&pair, &exact::Settings::default(), control)?;
        status = solution.status;
        if status != Status::Converged {
            break;
        }
        solution.plan.for_each_entry(|i, j, mass| {
            entries.push((side_points[i] as u32, others[j] as u32, mass))
        });
        transport_cost += solution.objective;
    }
    let refined = (pairing.is_some() && status == Status::Converged)
        .then(|| Refined { plan: Plan::sparse((n, m), entries), transport_cost });
    Ok(Recovery {
        status,
        row_clusters: (0..n).map(|i| Some(rows.of(support.rows.binary_search(&i).ok()?))).collect(),
        column_clusters: (0..m)
            .map(|j| Some(columns.of(support.columns.binary_search(&j).ok()?)))
            .collect(),
        block_masses,
        pairing,
        refined,
    })
}

fn clusters(mut lines: Vec<f64>, weights: &[f64]) -> Components {
    let (count, len) = (weights.len(), lines.len() / weights.len());
    lines
        .chunks_exact_mut(len)
        .zip(weights)
        .for_each(|(line, weight)| kernels::scale_in_place(line, weight.max(1e-300).recip()));
    let close = |&(l, k): &(usize, usize)| {
        kernels::l1_distance(&lines[l * len..][..len], &lines[k * len..][..len]) < LINK_DISTANCE
    };
    Components::new(
        count,
        (0..count).flat_map(|l| (l + 1..count).map(move |k| (l, k))).filter(close),
    )
}
