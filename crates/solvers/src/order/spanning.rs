//! The first basis of the dual simplex.

use crate::kernels;

/// Extends an optimal forest to a spanning tree that is still dual feasible. As in Dijkstra's method,
/// the duals of the part reached so far shift until a cell to another part is tight.
pub(super) fn connect(
    edges: &mut Vec<(usize, usize, ())>,
    cost: &[f64],
    mut duals: Vec<f64>,
    n: usize,
) {
    let (nodes, m) = (duals.len(), duals.len() - n);
    let mut neighbours = vec![Vec::new(); nodes];
    for &(row, column, ()) in edges.iter() {
        neighbours[row].push(column);
        neighbours[column].push(row);
    }
    let (mut reached, mut least, mut owner) =
        (vec![false; nodes], vec![f64::INFINITY; m], vec![0.0; m]);
    let (mut stack, mut shift) = (vec![0], 0.0);
    loop {
        while let Some(node) = stack.pop() {
            if !std::mem::replace(&mut reached[node], true) {
                stack.extend(&neighbours[node]);
                duals[node] += if node < n { -shift } else { shift };
                if node < n {
                    let costs = &cost[node * m..][..m];
                    kernels::track_column_minima(&mut least, &mut owner, costs, duals[node], node);
                }
            }
        }
        let slack = |j: &usize| least[*j] - duals[n + j];
        let Some(j) =
            (0..m).filter(|&j| !reached[n + j]).min_by(|p, q| slack(p).total_cmp(&slack(q)))
        else {
            break;
        };
        shift = slack(&j);
        edges.push((owner[j] as usize, n + j, ()));
        stack.push(n + j);
    }
    // What is left are rows without weight.
    let mut best = Vec::new();
    for i in (0..n).filter(|&i| !reached[i]) {
        let costs = &cost[i * m..][..m];
        kernels::smallest_differences(costs, &duals[n..], f64::INFINITY, 1, &mut best);
        edges.push((i, n + best[0].1, ()));
    }
}
